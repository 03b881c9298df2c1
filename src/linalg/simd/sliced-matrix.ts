import type { Arena, Room } from "../kernels/arena.ts";
import { nonzeros, type SparseMatrix, type SparsePattern } from "../sparse.ts";

const LANES = 4;

/**
 * A sparse matrix laid out for products. Its lines are sorted by length and stored four at a time, interleaved and
 * padded with zeros to the longest of the four. On short lines a plain loop spends most of its time on mispredicted
 * branches; here the lengths repeat, and four sums run side by side.
 */
export class SlicedMatrix {
  /** The address of `Slices` in kernels/assembly/sparse.ts. */
  readonly record: number;
  private readonly arena: Arena;
  private readonly next: Int32Array;
  private readonly byRows: boolean;

  /** For a matrix of this pattern, sliced either way. The padding is at most that of the longest line. */
  static room(pattern: SparsePattern): Room {
    const longest = Math.min(nonzeros(pattern), Math.max(pattern.rows, pattern.columns));
    const slots = nonzeros(pattern) + LANES * longest;
    return { bytes: 12 * slots + 16 * Math.max(pattern.rows, pattern.columns) + 32, arrays: 7 };
  }

  /** `lengths` are those of the rows if `byRows`, and else of the columns. The values are zero until `load`. */
  constructor(arena: Arena, lengths: Int32Array, byRows: boolean) {
    const lineAt = arena.integers(lengths.length);
    const count = sortByLength(lengths, lineAt);
    const sliceEnd = arena.integers(Math.ceil(count / LANES));
    const firstSlot = arena.integers(lengths.length);
    let slots = 0;
    for (let k = 0; k < count; k += LANES) {
      for (let lane = 0; lane < LANES && k + lane < count; lane++) firstSlot[lineAt[k + lane]] = slots + lane;
      slots += LANES * lengths[lineAt[k]];
      sliceEnd[k / LANES] = slots;
    }
    this.arena = arena;
    this.byRows = byRows;
    this.next = arena.integers(lengths.length);
    this.record = arena.record(count, lineAt, sliceEnd, firstSlot, arena.integers(slots), arena.doubles(slots));
  }

  /** Takes the entries of a matrix that lies in the same arena. */
  load({ columns, start, index, value }: SparseMatrix): void {
    const { record, next, byRows } = this;
    this.arena.kernels.fillSlices(
      record,
      next.length,
      next.byteOffset,
      byRows,
      columns,
      start.byteOffset,
      index.byteOffset,
      value.byteOffset,
    );
  }

  /** y[line] += factor * (the line times x), for vectors of the same arena. */
  addProduct(y: Float64Array, factor: number, x: Float64Array): void {
    this.arena.kernels.addSlicedProduct(y.byteOffset, factor, this.record, x.byteOffset);
  }
}

/** Lists the lines, longest first, and returns how many have entries. */
function sortByLength(lengths: Int32Array, lineAt: Int32Array): number {
  let longest = 0;
  for (let line = 0; line < lengths.length; line++) if (lengths[line] > longest) longest = lengths[line];
  const position = new Int32Array(longest + 1);
  for (let line = 0; line < lengths.length; line++) if (lengths[line] > 0) position[lengths[line] - 1]++;
  for (let length = longest - 1; length >= 0; length--) position[length] += position[length + 1];
  const count = position[0];
  for (let line = 0; line < lengths.length; line++) lineAt[position[lengths[line]]++] = line;
  return count;
}
