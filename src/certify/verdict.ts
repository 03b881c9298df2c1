import type { Point } from "../problems/program.ts";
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

/** Whether another method could add anything. */
export function isConclusive(status: Status, hasObjective: boolean): boolean {
  return status === "feasible" ? !hasObjective : /^(optimal|locally_optimal|infeasible|unbounded)$/.test(status);
}
