import { type Program, senseSign } from "../problems/program.ts";
import type { Claim } from "./claim.ts";
import type { FarkasCheck, RayCheck } from "./rays.ts";
import type { KktReport, Report, Status } from "./report.ts";
import type { Verdict } from "./verdict.ts";
import { brief, counted, failedTest, readable } from "./wording.ts";

/** A status, with its summary and the parts of the report that go with it. The judges of all kinds share these. */
export type Outcome = Report & { readonly status: Status };

type Stop = Claim["stop"];

const STOPS: Partial<Record<Stop, { status: Status; opening: string }>> = {
  cancelled: { status: "cancelled", opening: "Cancelled" },
  time_limit: { status: "time_limit", opening: "The time limit was reached" },
  iteration_limit: { status: "iteration_limit", opening: "The iteration limit was reached" },
  infeasible: { status: "inaccurate", opening: "The method found the problem infeasible, but gave no valid proof" },
  unbounded: { status: "inaccurate", opening: "The method found the problem unbounded, but gave no valid proof" },
};

/** The outcome of a claim that proves nothing. `finding` is a clause on the point. */
export function unproved(stop: Stop, finding: string): Outcome {
  const { status, opening } = STOPS[stop] ?? { status: "inaccurate", opening: "The answer did not pass the check" };
  return { status, summary: `${opening}: ${finding}.` };
}

export function withoutPoint(stop: Stop, report: Omit<Report, "summary">): Verdict {
  const { status, summary } = unproved(stop, "there is no point to report");
  return { status, report: { summary, ...report } };
}

export function infeasible(reason: string, report: Omit<Report, "summary">): Verdict {
  return { status: "infeasible", report: { summary: `The problem is infeasible: ${reason}.`, ...report } };
}

export function infeasibleByFarkas({ y, z, ...figures }: FarkasCheck, tolerance: number): Verdict {
  const count = y.reduce((sum, weight) => sum + Number(weight !== 0), 0);
  return infeasible(`a verified combination of ${counted(count, "constraint")} cannot be met`, {
    tolerance,
    certificate: { type: "farkas", constraints: Array.from(y), bounds: Array.from(z), ...figures },
  });
}

function unboundedAlong(direction: Float64Array, ray: RayCheck): Outcome {
  return {
    status: "unbounded",
    summary:
      "The problem is unbounded: from a feasible point, the objective improves without end along a verified ray.",
    certificate: { type: "ray", direction: Array.from(direction), ...ray },
  };
}

/** A clause on why a point is not feasible, if it is not. */
export function violationAt(
  objective: number,
  { primal, integrality }: KktReport,
  tolerance: number,
): string | undefined {
  return Number.isFinite(objective)
    ? failedTest({ primal, integrality }, tolerance)
    : "the objective is undefined at the point";
}

/** The outcome at a point, where it is known before optimality is tested; or else the point, to word that test's outcome. */
export function beforeOptimality(
  problem: Program,
  { stop, direction }: Claim,
  violation: string | undefined,
  objective: number,
  tolerance: number,
  checkRay: (direction: Float64Array) => RayCheck | undefined,
): Outcome | FeasiblePoint {
  if (violation) return unproved(stop, violation);
  const point = new FeasiblePoint(problem, objective, stop, tolerance);
  const settled = point.settled();
  if (settled) return settled;
  if (direction?.length !== problem.variables.lower.length) return point;
  const ray = checkRay(direction);
  return ray?.verified ? unboundedAlong(direction, ray) : point;
}

/** The outcomes at a point that passes the feasibility test. */
export class FeasiblePoint {
  /** The objective in the user's sense, in words. */
  private readonly value: string;
  private readonly hasObjective: boolean;
  private readonly stop: Stop;
  private readonly tolerance: string;

  constructor(problem: Program, objective: number, stop: Stop, tolerance: number) {
    this.value = `objective ${readable(senseSign(problem) * objective)}`;
    this.hasObjective = problem.sense !== "none";
    this.stop = stop;
    this.tolerance = brief(tolerance);
  }

  /** The outcome if optimality is not in question: the job was cancelled, or there is no objective. */
  settled(): Outcome | undefined {
    if (this.stop === "cancelled") return unproved(this.stop, `the best point is feasible, with ${this.value}`);
    if (this.hasObjective) return undefined;
    return { status: "feasible", summary: `The point meets the constraints to ${this.tolerance}.` };
  }

  /** `reason` is a clause that the tolerance completes. */
  optimal(reason: string): Outcome {
    return { status: "optimal", summary: `Optimal, with ${this.value}: ${reason} to ${this.tolerance}.` };
  }

  optimalByConvexity(assumptions: string[] = []): Outcome {
    if (assumptions.length === 0) return this.optimal("the problem is convex and the KKT conditions hold");
    const summary = `Optimal if the problem is convex as stated, with ${this.value}: ${this.kktHolds}.`;
    return { status: "optimal", summary, assumptions };
  }

  /** `search` is a clause on the test of curvature. */
  locallyOptimal(search: string): Outcome {
    return {
      status: "locally_optimal",
      summary: `Locally optimal, with ${this.value}: ${this.kktHolds}, and ${search}.`,
    };
  }

  /** A KKT point that is not shown to be a minimizer, for the reason that `flaw` gives. */
  onlyStationary(status: Status, flaw: string): Outcome {
    return { status, summary: `The point is feasible, with ${this.value}, and ${this.kktHolds}, but ${flaw}.` };
  }

  /** `failure` is a clause on the test of optimality that fails. */
  notOptimal(failure: string): Outcome {
    if (this.stop !== "feasible")
      return unproved(this.stop, `the point is feasible, with ${this.value}, but ${failure}`);
    const summary = `The point meets the constraints to ${this.tolerance}, with ${this.value}; it is not shown to be optimal.`;
    return { status: "feasible", summary };
  }

  private get kktHolds(): string {
    return `the KKT conditions hold to ${this.tolerance}`;
  }
}
