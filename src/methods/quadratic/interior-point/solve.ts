import type { Claim } from "../../../certify/claim.ts";
import { measureKkt, worstError } from "../../../certify/kkt.ts";
import { withScratchArenas } from "../../../linalg/kernels/arena.ts";
import { transpose } from "../../../linalg/sparse.ts";
import { normInf, scaled } from "../../../linalg/vector.ts";
import type { PrimalDualPoint, QuadraticProgram } from "../../../problems/program.ts";
import type { Monitor } from "../../monitor.ts";
import { conflictByPropagation } from "./propagation.ts";
import { asDirection, asFarkasRay, decideFeasibility, findDescentRay } from "./rays.ts";
import { REGULARIZATIONS } from "./regularization.ts";
import { Run } from "./run.ts";

export interface InteriorPointOptions {
  readonly tolerance: number;
  readonly presolve: boolean;
  readonly polish: boolean;
}

/** Iterations without progress before the problem is suspected of having no solution, and before the method ends. */
const SUSPICION = 6;
const PATIENCE = 30;
/** A growth of x or y by this factor is a reason for suspicion too. */
const BLOW_UP = 1e8;

/** Solves a linear or convex quadratic program. */
export function solveInteriorPoint(program: QuadraticProgram, options: InteriorPointOptions, monitor: Monitor): Claim {
  return withScratchArenas(() => solveOrRefute(program, options, monitor));
}

function solveOrRefute(program: QuadraticProgram, options: InteriorPointOptions, monitor: Monitor): Claim {
  const chain = options.presolve ? conflictByPropagation(program, transpose(program.A)) : undefined;
  const chainRay = chain && asFarkasRay(program, chain);
  if (chainRay) {
    monitor.iteration({ phase: "presolve" });
    return { stop: "infeasible", farkas: chainRay };
  }
  const errorOf = (point: PrimalDualPoint): number => worstError(measureKkt(program, point));
  let run = new Run(program, { ...options, regularization: REGULARIZATIONS[0], errorOf }, monitor);
  const { path, presolve } = run;
  const details = (): Claim["details"] => ({
    presolvedConstraints: presolve.reduced.A.rows,
    presolvedVariables: presolve.reduced.A.columns,
    system: path.system.isNormal ? "normal" : "augmented",
    factorNonzeros: path.system.factor.analysis.factorNonzeros,
    polished: run.polished,
  });
  const converged = (): Claim => ({ stop: "converged", point: run.best(), details: details() });
  const infeasible = (farkas: Float64Array): Claim => ({ stop: "infeasible", farkas, details: details() });

  const conflict = presolve.conflict && asFarkasRay(program, presolve.conflict);
  if (conflict) return infeasible(conflict);

  const { x, y, z } = path.point;
  const primalLimit = BLOW_UP * (1 + normInf(x));
  const dualSize = 1 + normInf(y) + normInf(z);
  // On a problem with no solution the iterates run off along a ray. If that one is not exact enough, an LP finds one.
  const noCosts = new Float64Array(program.c.length);
  const rayOnPath = (): Float64Array | undefined =>
    asFarkasRay(program, run.restoreMultipliers(scaled(path.step.solution.rows, -1), noCosts)) ??
    asFarkasRay(program, run.restoreMultipliers(y, noCosts));
  let farkas: Float64Array | undefined;
  let [lastPrimal, muAtProgress] = [path.residuals.primal, path.residuals.mu];
  const isSuspect = (): boolean => {
    const { primal, mu } = path.residuals;
    const isStuck = primal > Math.max(0.7 * lastPrimal, 1e-6);
    if (!isStuck) [lastPrimal, muAtProgress] = [primal, mu];
    else if (normInf(y) > 10 * dualSize) farkas = rayOnPath();
    const hasRunOff = normInf(x) > primalLimit || normInf(y) > BLOW_UP * dualSize;
    return farkas !== undefined || hasRunOff || mu < 1e-3 * muAtProgress;
  };
  if (run.follow(SUSPICION, isSuspect)) return converged();
  farkas ??= rayOnPath();
  if (farkas) return infeasible(farkas);
  const feasibility = decideFeasibility(program, options.tolerance, monitor);
  if (feasibility && "farkas" in feasibility) return infeasible(feasibility.farkas);
  if (feasibility) {
    const direction = asDirection(program, run.restoreDirection(path.step.x)) ?? findDescentRay(program, monitor);
    if (direction) return { stop: "unbounded", point: { x: feasibility.feasible }, direction, details: details() };
  }
  if (run.follow(PATIENCE)) return converged();

  const stalled = run.best();
  const better = (): PrimalDualPoint => (errorOf(run.best()) < errorOf(stalled) ? run.best() : stalled);
  run = new Run(program, { ...options, regularization: REGULARIZATIONS[1], errorOf }, monitor);
  monitor.keep(better);
  return run.follow(PATIENCE) ? converged() : { stop: "stalled", point: better(), details: details() };
}
