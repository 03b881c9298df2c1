import { sharedEvaluator } from "../expressions/evaluator.ts";
import type { Tape } from "../expressions/tape.ts";
import { remembered } from "../linalg/remembered.ts";
import { largestEntries, type SparseMatrix } from "../linalg/sparse.ts";
import { addScaled, EPSILON, normInf } from "../linalg/vector.ts";
import type { AlgebraicProgram, Limits, QuadraticProgram } from "../problems/program.ts";
import { columnUnit } from "./column-unit.ts";
import { evaluateNonlinear, nonlinearUnits } from "./nonlinear-evaluation.ts";

/** A computed sum is uncertain by this share of the magnitudes of its terms. */
export const ROUNDING = 8 * EPSILON;

/** A problem's functions at a point. Each `...Terms` is the sum of the magnitudes of what was added up. */
export interface Evaluation {
  readonly objective: number;
  /** The size that errors in the objective are measured against. */
  readonly objectiveScale: number;
  readonly gradient: Float64Array;
  /** Those of the Lagrangian's gradient, for these multipliers. */
  gradientTerms(y: Float64Array): Float64Array;
  /** The size that each entry of the dual residual is measured against, at least. */
  readonly gradientScale: Float64Array;
  readonly rows: Float64Array;
  readonly rowTerms: Float64Array;
  readonly jacobian: SparseMatrix;
  /** 1 for each nonlinear row. Left out when all are linear. */
  readonly isNonlinearRow?: Uint8Array;
}

/**
 * What counts as "size 1" in a problem. Each is 1, or the size of the data concerned if that is smaller, so that
 * multiplying a row, a column or the objective by a tiny number does not make its errors pass.
 */
export interface Units {
  readonly objective: number;
  readonly row: Float64Array;
  readonly column: Float64Array;
  /** The largest finite limit, at least 1. */
  readonly largestLimit: number;
  /** 1 for a variable that enters every function linearly. */
  readonly isLinear: Uint8Array;
}

export const unitsOf = remembered(
  (program: AlgebraicProgram): Units => ({
    ...(program.kind === "quadratic" ? quadraticUnits(program) : nonlinearUnits(program)),
    largestLimit: Math.max(largestFinite(program.variables), largestFinite(program.constraints)),
  }),
);

function quadraticUnits({ A, Q, c }: QuadraticProgram): Omit<Units, "largestLimit"> {
  const { inRow, inColumn } = largestEntries(A);
  const curvature = largestEntries(Q).inColumn;
  const objective = Math.min(1, Math.max(normInf(c), normInf(curvature)) || 1);
  const isLinear = new Uint8Array(c.length);
  for (let j = 0; j < c.length; j++) {
    isLinear[j] = curvature[j] === 0 ? 1 : 0;
    inColumn[j] = columnUnit(objective, Math.max(Math.abs(c[j]), curvature[j]), inColumn[j]);
  }
  return { objective, row: inRow.map((size) => Math.min(1, size || 1)), column: inColumn, isLinear };
}

function largestFinite({ lower, upper }: Limits): number {
  let largest = 1;
  for (let i = 0; i < lower.length; i++) {
    if (lower[i] > -Infinity) largest = Math.max(largest, Math.abs(lower[i]));
    if (upper[i] < Infinity) largest = Math.max(largest, Math.abs(upper[i]));
  }
  return largest;
}

/** A x, and |A| |x|. */
export function productWithTerms(matrix: SparseMatrix, x: Float64Array): { value: Float64Array; terms: Float64Array } {
  const value = new Float64Array(matrix.rows);
  const terms = new Float64Array(matrix.rows);
  for (let j = 0; j < matrix.columns; j++) {
    for (let p = matrix.start[j]; p < matrix.start[j + 1]; p++) {
      const term = matrix.value[p] * x[j];
      value[matrix.index[p]] += term;
      terms[matrix.index[p]] += Math.abs(term);
    }
  }
  return { value, terms };
}

/** A' y, and |A'| |y|. */
export function transposedProductWithTerms(
  matrix: SparseMatrix,
  y: Float64Array,
): { value: Float64Array; terms: Float64Array } {
  const value = new Float64Array(matrix.columns);
  const terms = new Float64Array(matrix.columns);
  for (let j = 0; j < matrix.columns; j++) {
    let sum = 0;
    let magnitude = 0;
    for (let p = matrix.start[j]; p < matrix.start[j + 1]; p++) {
      const term = matrix.value[p] * y[matrix.index[p]];
      sum += term;
      magnitude += Math.abs(term);
    }
    value[j] = sum;
    terms[j] = magnitude;
  }
  return { value, terms };
}

function objectiveAsWritten(tape: Tape, x: Float64Array): number {
  const evaluator = sharedEvaluator(tape);
  evaluator.evaluate(x);
  return evaluator.output(0);
}

export function evaluate(problem: AlgebraicProgram, x: Float64Array): Evaluation {
  const units = unitsOf(problem);
  if (problem.kind === "nonlinear") return evaluateNonlinear(problem, x, units);
  const { c, constant, objectiveTape } = problem;
  const rows = productWithTerms(problem.A, x);
  const { value: gradient, terms: gradientTerms } = productWithTerms(problem.Q, x);
  const gradientScale = new Float64Array(x.length);
  let variablePart = 0;
  for (let j = 0; j < x.length; j++) {
    variablePart += x[j] * (c[j] + gradient[j] / 2);
    gradientScale[j] = Math.max(units.column[j], Math.abs(c[j]), Math.abs(gradient[j]));
    gradient[j] += c[j];
    gradientTerms[j] += Math.abs(c[j]);
  }
  const objective = objectiveTape ? objectiveAsWritten(objectiveTape, x) : variablePart + constant;
  return {
    objective,
    // A large constant must not hide an error, whether it dwarfs the rest or cancels it.
    objectiveScale: Math.max(units.objective, Math.min(Math.abs(objective), Math.abs(variablePart))),
    gradient,
    gradientTerms: (y: Float64Array): Float64Array => {
      const { terms } = transposedProductWithTerms(problem.A, y);
      addScaled(terms, 1, gradientTerms);
      return terms;
    },
    gradientScale,
    rows: rows.value,
    rowTerms: rows.terms,
    jacobian: problem.A,
  };
}
