import { Doubles, Integers } from "./arrays";
import { at, subtractFrom } from "./memory";

/** The storage of `SlicedMatrix` in simd/sliced-matrix.ts, which writes these fields in this order. */
@unmanaged
export class Slices {
  /** The lines that have entries. */
  count: i32;
  lineAt: Integers;
  sliceEnd: Integers;
  firstSlot: Integers;
  index: Integers;
  value: Doubles;
}

/** Copies a matrix of compressed columns into slices whose lines are its columns or, if `byRows`, its rows. */
export function fillSlices(
  slices: Slices,
  lines: i32,
  next: Integers,
  byRows: bool,
  columns: i32,
  start: Integers,
  index: Integers,
  value: Doubles,
): void {
  const slotIndex = slices.index;
  const slotValue = slices.value;
  memory.copy(changetype<usize>(next), changetype<usize>(slices.firstSlot), (lines as usize) << 2);
  for (let j = 0, p = 0; j < columns; j++) {
    for (const end = start[j + 1]; p < end; p++) {
      const line = byRows ? index[p] : j;
      const slot = next[line];
      next[line] = slot + 4;
      slotIndex[slot] = byRows ? j : index[p];
      slotValue[slot] = value[p];
    }
  }
}

/** y[line] += factor * (the line times x), for every line. */
export function addSlicedProduct(y: usize, factor: f64, slices: Slices, x: Doubles): void {
  const count = slices.count;
  const lineAt = slices.lineAt;
  const sliceEnd = slices.sliceEnd;
  const scale = f64x2.splat(-factor);
  let index = changetype<usize>(slices.index);
  let value = changetype<usize>(slices.value);
  const firstValue = value;
  for (let k = 0; k < count; k += 4) {
    let first = f64x2.splat(0);
    let second = first;
    const end = at(firstValue, sliceEnd[k >> 2]);
    do {
      first = f64x2.add(first, f64x2.mul(v128.load(value), x.gather(load<i32>(index), load<i32>(index, 4))));
      second = f64x2.add(second, f64x2.mul(v128.load(value, 16), x.gather(load<i32>(index, 8), load<i32>(index, 12))));
      index += 16;
      value += 32;
    } while (value < end);
    first = f64x2.mul(scale, first);
    second = f64x2.mul(scale, second);
    subtractFrom(at(y, lineAt[k]), f64x2.extract_lane(first, 0));
    if (k + 1 < count) subtractFrom(at(y, lineAt[k + 1]), f64x2.extract_lane(first, 1));
    if (k + 2 < count) subtractFrom(at(y, lineAt[k + 2]), f64x2.extract_lane(second, 0));
    if (k + 3 < count) subtractFrom(at(y, lineAt[k + 3]), f64x2.extract_lane(second, 1));
  }
}

/** y = a * b, entry by entry. */
export function multiplyEntries(y: Doubles, a: Doubles, b: Doubles, n: i32): void {
  for (let i = 0; i + 1 < n; i += 2) y.setPair(i, f64x2.mul(a.pair(i), b.pair(i)));
  if (n & 1) y[n - 1] = a[n - 1] * b[n - 1];
}

/** The storage of `normalProduct` in simd/saddle-blocks.ts, which writes these fields in this order. */
@unmanaged
export class NormalProduct {
  rows: Slices;
  rowLength: Integers;
  /** A, in compressed columns. */
  start: Integers;
  index: Integers;
  value: Doubles;
  /** By column of A: its first entry that is not in a finished row. */
  next: Integers;
  weight: Doubles;
  rowDiagonal: Doubles;
  /** A triangle, in which the result begins at this row and column. */
  offset: i32;
  resultStart: Integers;
  resultIndex: Integers;
  result: Doubles;
  /** Zero between calls. */
  sum: Doubles;
}

/**
 * Columns `from` on of the lower triangle of -A diag(weight) A', each in a dense accumulator. Returns the column to
 * resume at once about `workLimit` multiplications are done, or `to`.
 */
export function formNormalProduct(product: NormalProduct, from: i32, to: i32, workLimit: i32): i32 {
  const start = product.start;
  const index = product.index;
  const value = product.value;
  const next = product.next;
  const sum = product.sum;
  const weight = product.weight;
  const rowDiagonal = product.rowDiagonal;
  const offset = product.offset;
  const columnIn = product.rows.index;
  let work = 0;
  for (let i = from; i < to; i++) {
    if (work > workLimit) return i;
    const isMasked = rowDiagonal[i] === Infinity;
    for (let slot = product.rows.firstSlot[i], last = slot + 4 * product.rowLength[i]; slot < last; slot += 4) {
      const j = columnIn[slot];
      let p = next[j];
      next[j] = p + 1;
      if (isMasked || weight[j] === 0) continue;
      const end = start[j + 1];
      const factor = value[p] * weight[j];
      work += end - p;
      if (end - p > 8 && index[end - 1] - i === end - 1 - p) {
        const scale = f64x2.splat(factor);
        for (let k = i; p + 1 < end; p += 2) {
          sum.setPair(k, f64x2.sub(sum.pair(k), f64x2.mul(scale, value.pair(p))));
          k += 2;
        }
      }
      for (; p < end; p++) subtractFrom(at(changetype<usize>(sum), index[p]), factor * value[p]);
    }
    const resultIndex = product.resultIndex;
    const result = product.result;
    for (let p = product.resultStart[offset + i], end = product.resultStart[offset + i + 1]; p < end; p++) {
      const row = resultIndex[p] - offset;
      result[p] = rowDiagonal[row] === Infinity ? 0 : sum[row];
      sum[row] = 0;
    }
  }
  return to;
}

/** The largest magnitude. NaN is passed over. */
export function largestMagnitude(a: Doubles, n: i32): f64 {
  let largest = f64x2.splat(n & 1 ? abs(a[n - 1]) : 0);
  for (let i = 0; i + 1 < n; i += 2) largest = f64x2.pmax(largest, f64x2.abs(a.pair(i)));
  return max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
}
