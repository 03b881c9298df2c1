import { quote } from "../problems/input-error.ts";
import type { Problem } from "../problems/program.ts";
import type { Claim } from "./claim.ts";
import { judgePoint } from "./point.ts";
import { checkFarkas, findCrossedLimits } from "./rays.ts";
import { unproved, type Verdict } from "./verdict.ts";
import { nameOf } from "./wording.ts";

/** Decides the status of a claim, from the problem as it was sent. Nothing else in Karush sets one. */
export function certify(problem: Problem, claim: Claim, tolerance: number): Verdict {
  const verdict = provenInfeasible(problem, claim, tolerance) ?? judge(problem, claim, tolerance);
  const warnings = [...problem.warnings, ...(verdict.report.warnings ?? [])];
  const report = { ...verdict.report, warnings: warnings.length > 0 ? warnings : undefined, details: claim.details };
  return { ...verdict, report };
}

function judge(problem: Problem, claim: Claim, tolerance: number): Verdict {
  if (claim.point) return judgePoint(problem, claim, claim.point, tolerance);
  const { status, summary } = unproved(claim.stop, undefined);
  return { status, report: { summary, tolerance } };
}

function provenInfeasible(problem: Problem, { farkas, bound }: Claim, tolerance: number): Verdict | undefined {
  const infeasible = (reason: string, rest: Partial<Verdict["report"]>): Verdict => ({
    status: "infeasible",
    report: { summary: `The problem is infeasible: ${reason}.`, tolerance, ...rest },
  });
  const crossed = findCrossedLimits(problem);
  if (crossed) {
    const { lower, upper } = crossed;
    const name = nameOf(problem, crossed);
    return infeasible(`the lower limit ${lower} of ${quote(name)} is above its upper limit ${upper}`, {
      certificate: { type: "crossed-limits", verified: true, name, lower, upper },
    });
  }
  const ray = farkas?.length === problem.constraints.lower.length ? checkFarkas(problem, farkas) : undefined;
  if (ray?.verified) {
    const { y, z, ...figures } = ray;
    const count = y.reduce((sum, weight) => sum + Number(weight !== 0), 0);
    return infeasible(`a verified combination of ${count} constraint${count === 1 ? "" : "s"} cannot be met`, {
      certificate: { type: "farkas", constraints: Array.from(y), bounds: Array.from(z), ...figures },
    });
  }
  if (bound?.value !== Infinity) return undefined;
  return infeasible("the method's search ruled out every point", {
    certificate: { type: "bound", verified: false, bound: Infinity },
    assumptions: [bound.assumption],
  });
}
