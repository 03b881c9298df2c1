import type { Point } from "../problems/program.ts";
import type { Claim } from "./claim.ts";
import type { Report, Status } from "./report.ts";

/** The checker's word on a claim. Objective and multipliers are those of the minimization. */
export interface Verdict {
  readonly status: Status;
  readonly report: Report;
  readonly point?: Point;
  readonly objective?: number;
  /** The constraints' values at the point. */
  readonly rows?: Float64Array;
  /** Beside a saddle or a maximizer, a point along negative curvature from which a method can go on. */
  readonly escape?: Float64Array;
}

const STOPS: Partial<Record<Claim["stop"], { status: Status; opening: string }>> = {
  cancelled: { status: "cancelled", opening: "Cancelled" },
  time_limit: { status: "time_limit", opening: "The time limit was reached" },
  iteration_limit: { status: "iteration_limit", opening: "The iteration limit was reached" },
  infeasible: { status: "inaccurate", opening: "The method found the problem infeasible, but gave no valid proof" },
  unbounded: { status: "inaccurate", opening: "The method found the problem unbounded, but gave no valid proof" },
};

/** The status and summary of a claim that proves nothing. `finding` is a clause on the point, if there is one. */
export function unproved(stop: Claim["stop"], finding: string | undefined): { status: Status; summary: string } {
  const { status, opening } = STOPS[stop] ?? { status: "inaccurate", opening: "The answer did not pass the check" };
  return { status, summary: `${opening}: ${finding ?? "there is no point to report"}.` };
}

/** Whether another method could add anything. */
export function isConclusive(status: Status, hasObjective: boolean): boolean {
  return status === "feasible" ? !hasObjective : /^(optimal|locally_optimal|infeasible|unbounded)$/.test(status);
}
