import { checkpoint } from "./budget.ts";
import type { SparseMatrix } from "./sparse.ts";
import { clip, filled } from "./vector.ts";

export interface Scaling {
  readonly row: Float64Array;
  readonly column: Float64Array;
}

const double = new Float64Array(1);
const bits = new BigUint64Array(double.buffer);

/** Multiplying by a power of two is exact. */
export function nearestPowerOfTwo(value: number): number {
  // Rounding on the logarithmic scale: keep only the exponent of value * sqrt(2).
  double[0] = value * Math.SQRT2;
  bits[0] &= 0x7ff0000000000000n;
  return double[0];
}

const GEOMETRIC_PASSES = 3;
const RUIZ_PASSES = 4;

/**
 * Scales for the symmetric matrix [Q A'; A 0]. Passes that centre each row and column of A on 1 undo a bad choice of
 * units; Ruiz's passes then bring the largest entry of each near 1.
 */
export function equilibrate(A: SparseMatrix, Q: SparseMatrix): Scaling {
  const row = filled(A.rows, 1);
  const column = filled(A.columns, 1);
  const largest = new Float64Array(A.rows);
  const smallest = new Float64Array(A.rows);
  for (let pass = 0; pass < GEOMETRIC_PASSES + RUIZ_PASSES; pass++) {
    checkpoint();
    const geometric = pass < GEOMETRIC_PASSES;
    // An entry far below the largest of its line is more likely noise than a matter of units.
    const divisor = (low: number, high: number): number =>
      Math.sqrt(geometric ? high * Math.max(low, 1e-6 * high) : high) || 1;
    largest.fill(0);
    smallest.fill(Infinity);
    for (let j = 0; j < A.columns; j++) {
      for (let p = A.start[j]; p < A.start[j + 1]; p++) {
        const i = A.index[p];
        const size = Math.abs(A.value[p]) * row[i] * column[j];
        if (size > largest[i]) largest[i] = size;
        if (size < smallest[i]) smallest[i] = size;
      }
    }
    for (let i = 0; i < A.rows; i++) row[i] /= divisor(smallest[i], largest[i]);
    for (let j = 0; j < A.columns; j++) {
      let high = 0;
      let low = Infinity;
      for (let p = A.start[j]; p < A.start[j + 1]; p++) {
        const size = Math.abs(A.value[p]) * row[A.index[p]] * column[j];
        if (size > high) high = size;
        if (size < low) low = size;
      }
      if (high === 0 && !geometric) {
        for (let p = Q.start[j]; p < Q.start[j + 1]; p++)
          high = Math.max(high, Math.abs(Q.value[p]) * column[Q.index[p]] * column[j]);
      }
      column[j] /= divisor(low, high);
    }
  }
  const rounded = (factor: number): number => nearestPowerOfTwo(clip(factor, 1e-20, 1e20));
  return { row: row.map(rounded), column: column.map(rounded) };
}
