import { checkpoint, requireMemory } from "./budget.ts";
import { type Analysis, analyse } from "./ldl/analysis.ts";
import { nonzeros, type SparsePattern, transposedPattern } from "./sparse.ts";
import { lengthened, positionsIn, positionsWhere } from "./vector.ts";

/** Which columns of a saddle system stay in the factored matrix, whose unknowns are these columns and then the rows. */
export interface Layout {
  readonly kept: Int32Array;
  readonly analysis: Analysis;
}

/** Columns in which H is diagonal are eliminated, unless keeping the dense ones, or all, makes a cheaper factor. */
export function chooseLayout(H: SparsePattern, A: SparsePattern): Layout {
  const byRow = transposedPattern(A);
  const length = (j: number): number => A.start[j + 1] - A.start[j];
  const isCoupled = (j: number): boolean =>
    H.start[j + 1] > H.start[j] && (H.start[j + 1] > H.start[j] + 1 || H.index[H.start[j]] !== j);
  const layoutKeeping = (longerThan: number): Layout => {
    const kept = positionsWhere(A.columns, (j) => length(j) > longerThan || isCoupled(j));
    return { kept, analysis: analyse(reducedPattern(H, A, byRow, kept)) };
  };
  const dense = Math.max(40, 10 * (nonzeros(A) / A.columns));
  let longest = 0;
  let assembly = 0;
  for (let j = 0; j < A.columns; j++) {
    longest = Math.max(longest, length(j));
    assembly += length(j) ** 2;
  }
  // The normal equations are the more stable, so another layout must be much cheaper, and the cost must matter.
  const formable = longest <= Math.max(dense, 2000) || assembly >= A.rows ** 3 / 8;
  const worthwhile = 2000 * (nonzeros(A) + nonzeros(H) + 1000);
  // A dense column alone makes them cost this much, which may spare their analysis.
  const atLeast = longest ** 3 / 3;
  const sparing = longest > dense && (!formable || atLeast > worthwhile) ? layoutKeeping(dense) : undefined;
  let best = sparing && (!formable || 3 * sparing.analysis.flops < atLeast) ? sparing : layoutKeeping(Infinity);
  for (const longerThan of best !== sparing && longest > dense ? [dense, 1] : [1]) {
    if (best.analysis.flops < worthwhile) break;
    const other = (longerThan === dense && sparing) || layoutKeeping(longerThan);
    if (3 * other.analysis.flops < best.analysis.flops) best = other;
  }
  return best;
}

/** The lower triangle of the factored matrix. Each column begins with its diagonal entry. */
function reducedPattern(H: SparsePattern, A: SparsePattern, byRow: SparsePattern, kept: Int32Array): SparsePattern {
  const placeOf = positionsIn(kept, A.columns);
  const offset = kept.length;
  const size = offset + A.rows;
  const start = new Int32Array(size + 1);
  let index = new Int32Array(2 * size + 3 * nonzeros(A) + nonzeros(H));
  let count = 0;
  for (let place = 0; place < offset; place++) {
    const j = kept[place];
    index[count++] = place;
    for (let p = H.start[j]; p < H.start[j + 1]; p++) if (H.index[p] > j) index[count++] = placeOf[H.index[p]];
    for (let p = A.start[j]; p < A.start[j + 1]; p++) index[count++] = offset + A.index[p];
    start[place + 1] = count;
  }
  const { start: columnStart, index: rowOf } = A;
  const seenIn = new Int32Array(A.rows).fill(-1);
  const next = columnStart.slice();
  for (let i = 0; i < A.rows; i++) {
    if (i % 64 === 63) checkpoint();
    if (count + A.rows > index.length) {
      requireMemory(`The normal equations of order ${A.rows}`, 36 * count);
      index = lengthened(index, 2 * index.length);
    }
    const full = count + A.rows - i;
    index[count++] = offset + i;
    for (let q = byRow.start[i], last = byRow.start[i + 1]; q < last; q++) {
      const j = byRow.index[q];
      const first = ++next[j];
      if (placeOf[j] >= 0 || count === full) continue;
      for (let p = first, end = columnStart[j + 1]; p < end; p++) {
        const other = rowOf[p];
        if (seenIn[other] === i) continue;
        seenIn[other] = i;
        index[count++] = offset + other;
      }
    }
    start[offset + i + 1] = count;
  }
  return { rows: size, columns: size, start, index: index.subarray(0, count) };
}
