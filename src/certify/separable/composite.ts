import type { Problem } from "../../problems/program.ts";
import { asSeparable, compositeOf, withArguments } from "../../problems/separable/composite.ts";
import type { Claim } from "../claim.ts";
import { evaluate } from "../evaluation.ts";
import { hiddenViolation } from "../hidden-violation.ts";
import { primalResidual } from "../kkt.ts";
import { violationAt } from "../outcomes.ts";
import type { Verdict } from "../verdict.ts";
import { namedResidual } from "../wording.ts";
import { judgeSeparable } from "./judge.ts";

/**
 * `optimal`, if the claim's subgradients prove it for a model that is a convex quadratic plus norms; and otherwise
 * nothing. Feasibility and the objective are taken again from the functions as they were written.
 */
export function judgeComposite(problem: Problem, claim: Claim, tolerance: number): Verdict | undefined {
  const { point, compositeMultipliers: y, stop } = claim;
  if (problem.kind !== "nonlinear" || !point || !y || problem.integer.length > 0) return undefined;
  const composite = compositeOf(problem);
  if (!composite || y.length !== composite.quadratic.A.rows) return undefined;
  const { x } = point;
  const split = judgeSeparable(
    asSeparable(composite),
    { stop, point: { x: withArguments(composite, x), y } },
    tolerance,
  );
  const at = evaluate(problem, x);
  const primal = namedResidual(problem, primalResidual(problem, x, at));
  const violation = violationAt(at.objective, { primal }, tolerance) ?? hiddenViolation(problem, x, at, tolerance);
  if (split.status !== "optimal" || violation) return undefined;
  return {
    status: "optimal",
    report: { ...split.report, kkt: { ...split.report.kkt, primal } },
    point: { x, y: split.point?.y?.slice(0, at.rows.length), z: split.point?.z?.slice(0, x.length) },
    objective: at.objective,
    rows: at.rows,
  };
}
