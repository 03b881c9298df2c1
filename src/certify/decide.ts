import { EPSILON, normInf } from "../linalg/vector.ts";
import { type AlgebraicProgram, senseSign } from "../problems/program.ts";
import { structureOf } from "../problems/structure.ts";
import type { BetterPoint } from "./better-point.ts";
import type { Bound } from "./bound.ts";
import type { Claim } from "./claim.ts";
import type { Evaluation } from "./evaluation.ts";
import { hiddenViolation } from "./hidden-violation.ts";
import { beforeOptimality, FeasiblePoint, type Outcome, violationAt } from "./outcomes.ts";
import { checkDirection } from "./rays.ts";
import type { KktReport } from "./report.ts";
import type { SecondOrder } from "./second-order.ts";
import { ASSERTED_CONVEX, brief, failedTest, readable } from "./wording.ts";

/** What has been measured at a point. */
export interface Findings {
  readonly program: AlgebraicProgram;
  readonly claim: Claim;
  readonly x: Float64Array;
  readonly at: Evaluation;
  readonly kkt: KktReport;
  readonly bound: Bound | undefined;
  readonly secondOrder: SecondOrder | undefined;
  readonly better: BetterPoint | undefined;
  readonly tolerance: number;
}

export type Decision = Outcome & { readonly escape?: Float64Array };

/** The status that the findings earn, with its summary. */
export function decide(findings: Findings): Decision {
  const { program, claim, x, at, bound, secondOrder, tolerance } = findings;
  const { stop } = claim;
  const distance = bound && Math.abs(at.objective - bound.value);
  const gap =
    distance === undefined ? findings.kkt.gap : { absolute: distance, relative: distance / at.objectiveScale };
  const kkt = { ...findings.kkt, gap };
  const evidence = { kkt, certificate: bound?.certificate, assumptions: bound?.assumptions, warnings: bound?.warnings };

  if (stop === "diverging" && kkt.primal.absolute <= 1e-6 * Math.max(1, normInf(x))) {
    const where = `a size of ${brief(normInf(x))}, with objective ${readable(senseSign(program) * at.objective)}`;
    const summary = `The point ran off to ${where}: the problem may have no optimum, but there is no proof.`;
    return { status: stop, summary, ...evidence };
  }
  const violation = violationAt(at.objective, kkt, tolerance) ?? hiddenViolation(program, x, at, tolerance);
  if (violation && stop === "locally_infeasible") {
    const summary = `No feasible point was found near here, though there may be one elsewhere: ${violation}.`;
    return { status: stop, summary, ...evidence };
  }
  const point = beforeOptimality(program, claim, violation, at.objective, tolerance, (direction) =>
    program.kind === "quadratic" ? checkDirection(program, direction) : undefined,
  );
  if (!(point instanceof FeasiblePoint))
    return point.status === "unbounded" ? { ...point, kkt } : { ...point, ...evidence };
  if (bound && gap && gap.relative <= tolerance) {
    const whose = bound.certificate?.verified ? "a verified" : "the method's";
    return { ...point.optimal(`the point is feasible and meets ${whose} bound`), ...evidence };
  }
  if (secondOrder && !failedTest(findings.kkt, tolerance))
    return { ...atKktPoint(findings, secondOrder, point), kkt: findings.kkt, warnings: bound?.warnings };
  const failure = failedTest(bound ? { primal: kkt.primal, gap } : kkt, tolerance);
  return { ...point.notOptimal(failure ?? "nothing shows that it is optimal"), ...evidence };
}

/** By how much the last digits of x change the objective. */
function objectiveBlur(x: Float64Array, { gradient }: Evaluation): number {
  let terms = 0;
  for (let j = 0; j < x.length; j++) terms += Math.abs(gradient[j] * x[j]);
  return (EPSILON / 2) * terms;
}

function atKktPoint(
  { program, x, at, bound, better, tolerance }: Findings,
  test: SecondOrder,
  point: FeasiblePoint,
): Decision {
  const blur = objectiveBlur(x, at);
  if (blur > Math.sqrt(tolerance) * at.objectiveScale)
    return point.onlyStationary("inaccurate", `it is so large that its objective is uncertain by ${brief(blur)}`);
  if (better) {
    const objective = readable(senseSign(program) * better.objective);
    const flaw = `the problem is ill-conditioned, and another point has the objective ${objective}`;
    return { ...point.onlyStationary("inaccurate", flaw), escape: better.x };
  }
  if (structureOf(program).convex) return { ...point.optimalByConvexity(), secondOrder: { verdict: "convex" } };
  const { escape: way, ...secondOrder } = test.curvature();
  if (way || secondOrder.verdict === "kink") {
    const flaw = way ? "there is a direction of negative curvature" : "a function has a kink or a jump there";
    const outcome = point.onlyStationary(way ? "inaccurate" : "feasible", `it need not be a local optimum: ${flaw}`);
    return { ...outcome, secondOrder, escape: way };
  }
  if (program.kind === "nonlinear" && program.assertedConvex && !bound?.refutesConvexity)
    return { ...point.optimalByConvexity([ASSERTED_CONVEX]), secondOrder };
  const search =
    secondOrder.verdict === "passed"
      ? "no direction of negative curvature was found"
      : "the curvature could not be tested";
  return { ...point.locallyOptimal(search), secondOrder };
}
