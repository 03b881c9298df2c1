import { normInf } from "../linalg/vector.ts";
import { type AlgebraicProgram, senseSign } from "../problems/program.ts";
import { structureOf } from "../problems/structure.ts";
import type { Bound } from "./bound.ts";
import type { Claim } from "./claim.ts";
import type { Evaluation } from "./evaluation.ts";
import { checkDirection } from "./rays.ts";
import type { KktReport, Report, Status } from "./report.ts";
import type { SecondOrder } from "./second-order.ts";
import { unproved } from "./verdict.ts";
import { brief, failedTest, readable } from "./wording.ts";

export const ASSERTED_CONVEX = 'The problem is convex, as the model says ("convex": true). That was not proved.';

/** What has been measured at a point. */
export interface Findings {
  readonly program: AlgebraicProgram;
  readonly claim: Claim;
  readonly x: Float64Array;
  readonly at: Evaluation;
  readonly kkt: KktReport;
  readonly bound: Bound | undefined;
  readonly secondOrder: SecondOrder | undefined;
  readonly tolerance: number;
}

export type Decision = Report & { readonly status: Status; readonly escape?: Float64Array };

/** The status that the findings earn, with its summary. The tests come in the order of docs/report.md. */
export function decide(findings: Findings): Decision {
  const { program, claim, x, at, bound, tolerance } = findings;
  const { stop, direction } = claim;
  const distance = bound && Math.abs(at.objective - bound.value);
  const gap =
    distance === undefined ? findings.kkt.gap : { absolute: distance, relative: distance / at.objectiveScale };
  const kkt = { ...findings.kkt, gap };
  const evidence = { kkt, certificate: bound?.certificate, assumptions: bound?.assumptions, warnings: bound?.warnings };
  const value = `objective ${readable(senseSign(program) * at.objective)}`;
  const outcome = (status: Status, summary: string): Decision => ({ status, summary, ...evidence });

  const violation = Number.isFinite(at.objective)
    ? failedTest({ primal: kkt.primal, integrality: kkt.integrality }, tolerance)
    : "the objective is undefined at the point";
  if (stop === "diverging" && kkt.primal.absolute <= 1e-6 * Math.max(1, normInf(x))) {
    return outcome(
      "diverging",
      `The point ran off to a size of ${brief(normInf(x))}, with ${value}: the problem may have no optimum, but there is no proof.`,
    );
  }
  if (violation && stop === "locally_infeasible") {
    return outcome(stop, `No feasible point was found near here, though there may be one elsewhere: ${violation}.`);
  }
  if (violation) return { ...unproved(stop, violation), ...evidence };
  if (stop === "cancelled") return { ...unproved(stop, `the best point is feasible, with ${value}`), ...evidence };
  const meets = `The point meets the constraints to ${brief(tolerance)}`;
  if (program.sense === "none") return outcome("feasible", `${meets}.`);

  const ray =
    program.kind === "quadratic" && direction?.length === x.length ? checkDirection(program, direction) : undefined;
  if (direction && ray?.verified) {
    const summary =
      "The problem is unbounded: from a feasible point, the objective improves without end along a verified ray.";
    return {
      status: "unbounded",
      summary,
      kkt,
      certificate: { type: "ray", direction: Array.from(direction), ...ray },
    };
  }
  if (bound && gap && gap.relative <= tolerance) {
    const whose = bound.certificate?.verified ? "a verified" : "the method's";
    return outcome(
      "optimal",
      `Optimal, with ${value}: the point is feasible and meets ${whose} bound to ${brief(tolerance)}.`,
    );
  }
  if (findings.secondOrder && !failedTest(findings.kkt, tolerance))
    return atKktPoint(findings, findings.secondOrder, value);
  if (stop === "feasible") return outcome("feasible", `${meets}, with ${value}; it is not shown to be optimal.`);
  const failure =
    failedTest(bound ? { primal: kkt.primal, gap } : kkt, tolerance) ?? "nothing shows that it is optimal";
  return { ...unproved(stop, `the point is feasible, with ${value}, but ${failure}`), ...evidence };
}

function atKktPoint({ program, kkt, bound, tolerance }: Findings, test: SecondOrder, value: string): Decision {
  const holds = `the KKT conditions hold to ${brief(tolerance)}`;
  const shared = { kkt, warnings: bound?.warnings };
  if (structureOf(program).convex) {
    const secondOrder = { verdict: "convex" as const };
    return {
      status: "optimal",
      summary: `Optimal, with ${value}: the problem is convex and ${holds}.`,
      secondOrder,
      ...shared,
    };
  }
  const { escape: way, ...secondOrder } = test.curvature();
  if (way || secondOrder.verdict === "kink") {
    const flaw = way ? "there is a direction of negative curvature" : "a function has a kink or a jump there";
    const summary = `The point is feasible, with ${value}, and ${holds}, but it need not be a local optimum: ${flaw}.`;
    return { status: way ? "inaccurate" : "feasible", summary, secondOrder, escape: way, ...shared };
  }
  if (program.kind === "nonlinear" && program.assertedConvex && !bound?.refutesConvexity) {
    const summary = `Optimal if the problem is convex as stated, with ${value}: ${holds}.`;
    return { status: "optimal", summary, secondOrder, assumptions: [ASSERTED_CONVEX], ...shared };
  }
  const search =
    secondOrder.verdict === "passed"
      ? "no direction of negative curvature was found"
      : "the curvature could not be tested";
  return {
    status: "locally_optimal",
    summary: `Locally optimal, with ${value}: ${holds}, and ${search}.`,
    secondOrder,
    ...shared,
  };
}
