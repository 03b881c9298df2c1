import { quote } from "../input-error.ts";
import { linearRelaxation } from "../problems/nonlinear.ts";
import { type AlgebraicProgram, isAlgebraic, type Problem } from "../problems/program.ts";
import { boundOf } from "./bound.ts";
import type { Claim } from "./claim.ts";
import { judgeSaddle } from "./nonsmooth/saddle.ts";
import { infeasible, infeasibleByFarkas, withoutPoint } from "./outcomes.ts";
import { judgePoint } from "./point.ts";
import { checkFarkas, findCrossedLimits } from "./rays.ts";
import { judgeSemiInfinite } from "./semi-infinite/judge.ts";
import { judgeSemidefinite } from "./semidefinite/judge.ts";
import { judgeComposite } from "./separable/composite.ts";
import { judgeSeparable } from "./separable/judge.ts";
import type { Verdict } from "./verdict.ts";
import { nameOf } from "./wording.ts";

/** Decides the status of a claim, from the problem as it was sent. Nothing else in Karush sets one. */
export function certify(problem: Problem, claim: Claim, tolerance: number): Verdict {
  const verdict = judgeLimits(problem, tolerance) ?? judge(problem, claim, tolerance);
  const warnings = [...new Set([...problem.warnings, ...(claim.warnings ?? []), ...(verdict.report.warnings ?? [])])];
  const report = { ...verdict.report, warnings: warnings.length > 0 ? warnings : undefined, details: claim.details };
  return { ...verdict, report };
}

function judge(problem: Problem, claim: Claim, tolerance: number): Verdict {
  if (isAlgebraic(problem))
    return judgeComposite(problem, claim, tolerance) ?? judgeAlgebraic(problem, claim, tolerance);
  if (problem.kind === "semidefinite") return judgeSemidefinite(problem, claim, tolerance);
  if (problem.kind === "separable") return judgeSeparable(problem, claim, tolerance);
  return problem.kind === "saddle"
    ? judgeSaddle(problem, claim, tolerance)
    : judgeSemiInfinite(problem, claim, tolerance);
}

function judgeLimits(problem: Problem, tolerance: number): Verdict | undefined {
  const crossed = findCrossedLimits(problem);
  if (!crossed) return undefined;
  const { lower, upper } = crossed;
  const name = nameOf(problem, crossed);
  return infeasible(`the lower limit ${lower} of ${quote(name)} is above its upper limit ${upper}`, {
    tolerance,
    certificate: { type: "crossed-limits", verified: true, name, lower, upper },
  });
}

/** An infeasible claim may bring a point too, such as the least violated one. It is passed on with the proof. */
function judgeAlgebraic(program: AlgebraicProgram, claim: Claim, tolerance: number): Verdict {
  const { farkas, point } = claim;
  const ray =
    farkas?.length === program.constraints.lower.length ? checkFarkas(linearRelaxation(program), farkas) : undefined;
  if (ray?.verified) return { ...infeasibleByFarkas(ray, tolerance), point: point && { x: point.x } };
  const bound = boundOf(program, claim, tolerance);
  if (bound?.value === Infinity) {
    const { certificate, assumptions, warnings } = bound;
    const reason = certificate?.verified
      ? "a verified certificate rules out every point"
      : "the method's search ruled out every point";
    return infeasible(reason, { tolerance, certificate, assumptions, warnings });
  }
  if (point) return judgePoint(program, claim, point, bound, tolerance);
  return withoutPoint(claim.stop, { tolerance, warnings: bound?.warnings });
}
