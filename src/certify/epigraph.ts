import type { Epigraph } from "../problems/epigraph.ts";
import type { NonlinearProgram } from "../problems/program.ts";
import { certify } from "./certify.ts";
import type { Claim } from "./claim.ts";
import { evaluate } from "./evaluation.ts";
import { primalResidual } from "./kkt.ts";
import { unproved } from "./outcomes.ts";
import type { Verdict } from "./verdict.ts";
import { brief, failedTest, namedResidual } from "./wording.ts";

/**
 * The verdict on a claim about a program's epigraph form, in the program's own terms. Optimality is tested on that
 * form; feasibility and the objective are then taken again from the functions as they were written.
 */
export function certifyThrough(
  original: NonlinearProgram,
  { program }: Epigraph,
  claim: Claim,
  tolerance: number,
): Verdict {
  const lifted = certify(program, claim, tolerance);
  if (!lifted.point) return lifted;
  const n = original.variables.lower.length;
  const { y, z } = lifted.point;
  const x = lifted.point.x.slice(0, n);
  const at = evaluate(original, x);
  const point = { x, y: y?.slice(0, at.rows.length), z: z?.slice(0, n) };
  const primal = namedResidual(original, primalResidual(original, x, at));
  const report = { ...lifted.report, kkt: lifted.report.kkt && { ...lifted.report.kkt, primal } };
  const verdict = { ...lifted, report, point, objective: at.objective, rows: at.rows };
  if (!/optimal$|^feasible|^unbounded/.test(lifted.status)) return verdict;
  const excess = lifted.status.endsWith("optimal")
    ? (at.objective - (lifted.objective as number)) / at.objectiveScale
    : 0;
  const failure =
    failedTest({ primal }, tolerance) ??
    (excess <= tolerance
      ? undefined
      : `the objective as written is worse than that of its smooth form, by ${brief(excess)}`);
  if (!failure) return verdict;
  const { status, summary } = unproved(claim.stop, failure);
  return { ...verdict, status, report: { ...report, summary } };
}
