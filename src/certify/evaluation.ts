import { sharedEvaluator } from "../expressions/evaluator.ts";
import type { Tape } from "../expressions/tape.ts";
import type { SparseMatrix } from "../linalg/sparse.ts";
import { EPSILON } from "../linalg/vector.ts";
import type { AlgebraicProgram } from "../problems/program.ts";
import { evaluateNonlinear } from "./nonlinear-evaluation.ts";
import { productWithTerms } from "./products.ts";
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
