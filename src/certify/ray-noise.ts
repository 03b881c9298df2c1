import { largestEntries, type SparseMatrix } from "../linalg/sparse.ts";
import type { Limits, QuadraticProgram } from "../problems/program.ts";
import { ROUNDING } from "./evaluation.ts";
import { limitPointedAt } from "./kkt.ts";
import { productWithTerms } from "./products.ts";

/*
 * A ray may leave tiny sums uncancelled. Where the feasible set has no interior, or the optimum is not unique, a true
 * ray that proves nothing exists, and a speck of noise added to it seems to prove the whole inequality. So each
 * uncancelled sum is charged for, at the size that the ray's own rows or columns suggest for what it multiplies.
 */

/** A point, or multipliers, may be this many times the size that one row or column suggests. */
const REACH = 100;

/** What the columns with z = 0, and the rounding of limits near zero, may account for in the sum that y proves. */
export function farkasNoise({ A, variables, constraints }: QuadraticProgram, y: Float64Array, z: Float64Array): number {
  const { inRow } = largestEntries(A);
  let noise = 0;
  for (let i = 0; i < y.length; i++) noise += REACH * ROUNDING * Math.abs(y[i]) * Math.min(1, inRow[i] || 1);
  for (let j = 0; j < z.length; j++) {
    if (z[j] !== 0) continue;
    let [sum, terms, size] = [0, 0, 0];
    for (let p = A.start[j]; p < A.start[j + 1]; p++) {
      const i = A.index[p];
      const term = y[i] * A.value[p];
      if (term === 0) continue;
      sum += term;
      terms += Math.abs(term);
      size = Math.max(size, Math.abs(limitPointedAt(constraints, i, y[i]) / A.value[p]));
    }
    const allowed = Math.max(Math.abs(variables.lower[j]), Math.abs(variables.upper[j]));
    noise += (REACH * Math.abs(sum) + ROUNDING * terms) * Math.min(size, allowed);
  }
  return noise;
}

/** How far a step leaves the directions that the limits allow without end. */
export function outwardPart(step: number, { lower, upper }: Limits, i: number): number {
  return (step > 0 ? upper[i] < Infinity : lower[i] > -Infinity) ? Math.abs(step) : 0;
}

/** What the rows of A that the direction runs along, and those of Q, may account for in the fall of c'd. */
export function directionNoise({ A, Q, c, constraints }: QuadraticProgram, direction: Float64Array): number {
  const zeros = new Float64Array(Q.rows);
  return rowNoise(A, constraints, c, direction) + rowNoise(Q, { lower: zeros, upper: zeros }, c, direction);
}

function rowNoise(matrix: SparseMatrix, limits: Limits, c: Float64Array, direction: Float64Array): number {
  const { start, index, value } = matrix;
  const price = new Float64Array(matrix.rows);
  for (let j = 0; j < matrix.columns; j++) {
    for (let p = start[j]; direction[j] !== 0 && p < start[j + 1]; p++)
      if (value[p] !== 0) price[index[p]] = Math.max(price[index[p]], Math.abs(c[j] / value[p]));
  }
  const { value: rates, terms } = productWithTerms(matrix, direction);
  return rates.reduce((noise, rate, i) => {
    const [most, least] = [REACH * rate + ROUNDING * terms[i], REACH * rate - ROUNDING * terms[i]];
    return noise + price[i] * Math.max(outwardPart(most, limits, i), outwardPart(least, limits, i));
  }, 0);
}
