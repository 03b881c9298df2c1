import { quote } from "../../input-error.ts";
import { ifAffordable } from "../../linalg/budget.ts";
import { allFinite } from "../../linalg/vector.ts";
import { senseSign } from "../../problems/program.ts";
import type { SeparableProblem } from "../../problems/separable/problem.ts";
import type { Claim } from "../claim.ts";
import type { KktReport, Status } from "../report.ts";
import { unproved, type Verdict } from "../verdict.ts";
import { brief, failedTest, namedResidual, readable } from "../wording.ts";
import { measureSeparable } from "./measure.ts";
import { estimateSeparableMultipliers } from "./multipliers.ts";

/** The verdict on a point of a separable problem. No certificate of infeasibility or unboundedness is known for these. */
export function judgeSeparable(problem: SeparableProblem, { stop, point }: Claim, tolerance: number): Verdict {
  if (!point || !allFinite(point.x)) {
    const { status, summary } = unproved(stop, undefined);
    return { status, report: { summary, tolerance } };
  }
  const { x } = point;
  const multipliers =
    (point.y && allFinite(point.y)
      ? point.y
      : ifAffordable(() => estimateSeparableMultipliers(problem, x, tolerance))) ??
    new Float64Array(problem.constraints.lower.length);
  const { objective, rows, y, z, ...measured } = measureSeparable(problem, x, multipliers);
  const kkt = {
    primal: namedResidual(problem, measured.primal),
    dual: namedResidual(problem, measured.dual),
    complementarity: namedResidual(problem, measured.complementarity),
    gap: namedResidual(problem, measured.gap),
  };
  const { status, ...words } = decide(problem, stop, kkt, objective, tolerance);
  return { status, report: { ...words, tolerance, kkt }, point: { x, y, z }, objective, rows };
}

function decide(
  problem: SeparableProblem,
  stop: Claim["stop"],
  kkt: KktReport,
  objective: number,
  tolerance: number,
): { status: Status; summary: string; assumptions?: string[] } {
  const violation = Number.isFinite(objective)
    ? failedTest({ primal: kkt.primal }, tolerance)
    : "the objective is undefined at the point";
  if (violation) return unproved(stop, violation);
  const value = `objective ${readable(senseSign(problem) * objective)}`;
  if (stop === "cancelled") return unproved(stop, `the best point is feasible, with ${value}`);
  const failure = failedTest(kkt, tolerance);
  if (failure) return unproved(stop, `the point is feasible, with ${value}, but ${failure}`);

  const holds = `the KKT conditions hold to ${brief(tolerance)}`;
  const blocksThatAre = (convexity: string): string[] =>
    problem.parts.filter(({ smooth }) => smooth?.convexity === convexity).map(({ name }) => quote(name));
  const [doubtful] = blocksThatAre("unknown");
  if (doubtful) {
    const flaw = `the smooth term of ${doubtful} is not known to be convex`;
    return { status: "feasible", summary: `The point is feasible, with ${value}, and ${holds}, but ${flaw}.` };
  }
  const assumptions = blocksThatAre("asserted").map(
    (name) => `The smooth term of ${name} is convex, as the problem says ("convex": true). That was not proved.`,
  );
  return assumptions.length > 0
    ? {
        status: "optimal",
        summary: `Optimal if the problem is convex as stated, with ${value}: ${holds}.`,
        assumptions,
      }
    : { status: "optimal", summary: `Optimal, with ${value}: the problem is convex and ${holds}.` };
}
