import { addTransposedProduct } from "../linalg/sparse.ts";
import { dot } from "../linalg/vector.ts";
import type { PrimalDualPoint, Program } from "../problems/program.ts";
import type { Evaluation } from "./evaluation.ts";
import type { ErrorEstimate } from "./report.ts";

/** A slack below this share of its row's terms is rounding. Counted, it would hold E0 near 1e-8. */
const NO_SLACK = 1e-12;

/**
 * The estimators (2.3) to (2.8) of Diffenderfer and Hager, "NPASA: An Algorithm for Nonlinear Programming". With h the
 * equalities, s the slacks of the inequalities and mu their multipliers:
 *
 *     Ec = |h|^2,  Em0 = |gradL|^2 + mu's,  Em1 = |gradL|^2 + |min(s, mu)|^2,  E0^2 = Em0 + Ec,  E1^2 = Em1 + Ec.
 *
 * A nonlinear inequality counts as the paper's equality with a slack variable, so its violation goes into Ec.
 */
export function estimateErrors(program: Program, { x, y, z }: PrimalDualPoint, at: Evaluation): ErrorEstimate {
  const gradL = at.gradient.map((entry, j) => entry - z[j]);
  addTransposedProduct(gradL, -1, at.jacobian, y);
  let ec = 0;
  let em0 = dot(gradL, gradL);
  let em1 = em0;
  let admissible = true;

  const addSide = (distance: number, mu: number, terms: number, nonlinear: boolean): void => {
    let slack = Math.abs(distance) < NO_SLACK * (1 + terms) ? 0 : distance;
    if (slack < 0 && nonlinear) {
      ec += slack * slack;
      slack = 0;
    }
    if (slack < 0 || (slack === Infinity && mu > 0)) admissible = false;
    if (mu > 0) em0 += mu * slack;
    em1 += Math.min(slack, mu) ** 2;
  };
  const add = (value: number, lower: number, upper: number, price: number, terms: number, nonlinear: boolean): void => {
    if (lower === upper) {
      ec += (value - lower) ** 2;
      return;
    }
    addSide(value - lower, Math.max(price, 0), terms, nonlinear);
    addSide(upper - value, Math.max(-price, 0), terms, nonlinear);
  };
  const { variables, constraints } = program;
  for (let j = 0; j < x.length; j++) add(x[j], variables.lower[j], variables.upper[j], z[j], Math.abs(x[j]), false);
  for (let i = 0; i < y.length; i++) {
    add(at.rows[i], constraints.lower[i], constraints.upper[i], y[i], at.rowTerms[i], at.isNonlinearRow?.[i] === 1);
  }
  const e1 = Math.sqrt(em1 + ec);
  return admissible ? { e0: Math.sqrt(em0 + ec), e1, em0, em1, ec } : { e1, em1, ec };
}
