import { ifAffordable } from "../linalg/budget.ts";
import { addTransposedProduct } from "../linalg/sparse.ts";
import { isDiscrete, type Point, type PrimalDualPoint, type Problem, senseSign } from "../problems/program.ts";
import { structureOf } from "../problems/structure.ts";
import type { Claim } from "./claim.ts";
import { estimateErrors } from "./estimators.ts";
import { type Evaluation, evaluate } from "./evaluation.ts";
import { integralityResidual } from "./integrality.ts";
import { measureKkt, primalResidual, withValidSigns } from "./kkt.ts";
import { checkDirection } from "./rays.ts";
import type { KktReport, Report, Status } from "./report.ts";
import { estimateMultipliers, splitGradient } from "./stationarity.ts";
import { unproved, type Verdict } from "./verdict.ts";
import { brief, failedTest, namedResidual, readable } from "./wording.ts";

type Decision = { status: Status } & Omit<Report, "tolerance">;

/** The verdict on a claim that holds a point of a problem with first derivatives. */
export function judgePoint(problem: Problem, claim: Claim, given: Point, tolerance: number): Verdict {
  const { x } = given;
  const at = evaluate(problem, x);
  const point = withMultipliers(problem, claim, given, at, tolerance);
  const kkt = measure(problem, x, point, at, claim.bound?.value);
  const { status, ...decided } = decide(problem, claim, kkt, at.objective, tolerance);
  const smoothAndFeasible = point && kkt.primal.relative <= tolerance && !isDiscrete(problem);
  const report: Report = {
    ...decided,
    tolerance,
    kkt,
    errorEstimate: point && estimateErrors(problem, point, at),
    stationarity: smoothAndFeasible ? ifAffordable(() => splitGradient(problem, point, at, tolerance)) : undefined,
  };
  return { status, report, point: point ?? { x }, objective: at.objective, rows: at.rows };
}

/** Completes the multipliers, where the claim is one that they bear on. */
function withMultipliers(
  problem: Problem,
  claim: Claim,
  { x, y, z }: Point,
  at: Evaluation,
  tolerance: number,
): PrimalDualPoint | undefined {
  if (claim.stop === "unbounded") return undefined;
  if (problem.sense === "none") return { x, y: new Float64Array(at.rows.length), z: new Float64Array(x.length) };
  if (y && z) return { x, y, z };
  if (y) {
    const reducedCost = at.gradient.slice();
    addTransposedProduct(reducedCost, -1, at.jacobian, y);
    return { x, y, z: withValidSigns(reducedCost, problem.variables) };
  }
  return claim.bound ? undefined : ifAffordable(() => estimateMultipliers(problem, x, at, tolerance));
}

/** The KKT tests; or, given a bound on the objective, feasibility and the gap to that bound. */
function measure(
  problem: Problem,
  x: Float64Array,
  point: PrimalDualPoint | undefined,
  at: Evaluation,
  bound: number | undefined,
): KktReport {
  const kkt = point && measureKkt(problem, point, at);
  const distance = bound === undefined ? undefined : Math.abs(at.objective - bound);
  return {
    primal: namedResidual(problem, kkt?.primal ?? primalResidual(problem, x, at)),
    dual: kkt && namedResidual(problem, kkt.dual),
    complementarity: kkt && namedResidual(problem, kkt.complementarity),
    gap:
      distance === undefined
        ? kkt && namedResidual(problem, kkt.gap)
        : { absolute: distance, relative: distance / at.objectiveScale },
    integrality: isDiscrete(problem) ? namedResidual(problem, integralityResidual(problem, x)) : undefined,
  };
}

function decide(problem: Problem, claim: Claim, kkt: KktReport, objective: number, tolerance: number): Decision {
  const { stop, bound, direction } = claim;
  const value = `objective ${readable(senseSign(problem) * objective)}`;
  const violation = failedTest({ primal: kkt.primal, integrality: kkt.integrality }, tolerance);
  const failure = failedTest(bound ? { primal: kkt.primal, gap: kkt.gap } : kkt, tolerance);
  const boundReport = bound && {
    certificate: { type: "bound" as const, verified: false, bound: senseSign(problem) * bound.value },
    assumptions: [bound.assumption],
  };
  if (violation) return { ...unproved(stop, violation), ...boundReport };
  const feasible = (clause: string): Decision => ({
    status: "feasible",
    summary: `The point meets the constraints to ${brief(tolerance)}${clause}.`,
    ...boundReport,
  });
  if (stop === "cancelled") return { ...unproved(stop, `the best point is feasible, with ${value}`), ...boundReport };
  if (problem.sense === "none") return feasible("");

  const ray = direction?.length === problem.variables.lower.length ? checkDirection(problem, direction) : undefined;
  if (direction && ray?.verified) {
    return {
      status: "unbounded",
      summary:
        "The problem is unbounded: from a feasible point, the objective improves without end along a verified ray.",
      certificate: { type: "ray", direction: Array.from(direction), ...ray },
    };
  }
  if (!failure && bound) {
    const summary = `Optimal, with ${value}: the point is feasible and meets the method's bound to ${brief(tolerance)}.`;
    return { status: "optimal", summary, ...boundReport };
  }
  if (!failure && kkt.dual) {
    const holds = `the KKT conditions hold to ${brief(tolerance)}`;
    if (structureOf(problem).convex) {
      return { status: "optimal", summary: `Optimal, with ${value}: the problem is convex and ${holds}.` };
    }
    return feasible(`, with ${value}, and ${holds}, but the problem is not convex`);
  }
  if (stop === "feasible") return feasible(`, with ${value}; it is not shown to be optimal`);
  const finding = `the point is feasible, with ${value}, but ${failure ?? "nothing shows that it is optimal"}`;
  return { ...unproved(stop, finding), ...boundReport };
}
