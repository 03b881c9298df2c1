import type { Claim } from "../../certify/claim.ts";
import { nonzeros } from "../../linalg/sparse.ts";
import type { AlgebraicProgram } from "../../problems/program.ts";
import type { Monitor } from "../monitor.ts";
import { asDirection, decideFeasibility, findDescentRay } from "../quadratic/interior-point/rays.ts";

/** Where a run on a linear or quadratic program diverges, a ray may turn that into a proof. */
export function withRay(program: AlgebraicProgram, claim: Claim, tolerance: number, monitor: Monitor): Claim {
  if (program.kind !== "quadratic" || claim.stop !== "diverging" || !claim.point) return claim;
  const direction =
    (nonzeros(program.Q) > 0 && asDirection(program, claim.point.x)) || findDescentRay(program, monitor);
  const decision = direction && decideFeasibility(program, tolerance, monitor);
  return decision && "feasible" in decision
    ? { ...claim, stop: "unbounded", point: { x: decision.feasible }, direction }
    : claim;
}
