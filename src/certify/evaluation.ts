import { sharedEvaluator } from "../expressions/evaluator.ts";
import type { Tape } from "../expressions/tape.ts";
import type { SparseMatrix } from "../linalg/sparse.ts";
import { EPSILON } from "../linalg/vector.ts";
import type { AlgebraicProgram } from "../problems/program.ts";
import { evaluateNonlinear } from "./nonlinear-evaluation.ts";
import { unitsOf } from "./units.ts";

/** A computed sum is uncertain by this share of the magnitudes of its terms. */
export const ROUNDING = 8 * EPSILON;

/** A problem's functions at a point. Each `...Terms` is the sum of the magnitudes of what was added up. */
export interface Evaluation {
  readonly objective: number;
  /** The size that errors in the objective are measured against. */
  readonly objectiveScale: number;
  readonly gradient: Float64Array;
  /** Those of the Lagrangian's gradient, for these multipliers. For matrices, those of A'y are still to be added. */
  gradientTerms(y: Float64Array): Float64Array;
  /** The size that each entry of the dual residual is measured against, at least. */
  readonly gradientScale: Float64Array;
  readonly rows: Float64Array;
  readonly rowTerms: Float64Array;
  readonly jacobian: SparseMatrix;
  /** 1 for each nonlinear row. Left out when all are linear. */
  readonly isNonlinearRow?: Uint8Array;
}

/** A x, and |A| |x|. */
export function productWithTerms(matrix: SparseMatrix, x: Float64Array): { value: Float64Array; terms: Float64Array } {
  const { start, index, value: entry } = matrix;
  const value = new Float64Array(matrix.rows);
  const terms = new Float64Array(matrix.rows);
  for (let j = 0; j < matrix.columns; j++) {
    const factor = x[j];
    for (let p = start[j], end = start[j + 1]; p < end; p++) {
      const term = entry[p] * factor;
      value[index[p]] += term;
      terms[index[p]] += Math.abs(term);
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
    gradientTerms: (): Float64Array => gradientTerms,
    gradientScale,
    rows: rows.value,
    rowTerms: rows.terms,
    jacobian: problem.A,
  };
}
