import type { Claim } from "../../../certify/claim.ts";
import { FactoredEigenbasis } from "../../../linalg/dense/eigen.ts";
import { Random } from "../../../linalg/random.ts";
import { norm2, scaled } from "../../../linalg/vector.ts";
import { originalObjective } from "../../../problems/ellipsoid/quadratic-form.ts";
import { senseSign } from "../../../problems/program.ts";
import type { Monitor } from "../../monitor.ts";
import { infeasibleClaim, passes, pointOf, rowMultipliers, spareCurvature } from "./evidence.ts";
import type { OverEllipsoids } from "./form.ts";
import { Homogeneous } from "./homogeneous.ts";
import { type KktPoint, type Multipliers, OnSphere } from "./on-sphere.ts";
import type { EllipsoidOptions } from "./options.ts";
import { combination, conditionOf, referenceWeights } from "./reference.ts";
import { scqp } from "./scqp.ts";
import { defaultGamma, Splitting, trialGamma } from "./splitting.ts";

const MAX_ITERATIONS = 2500;

/** The end of one run. The ranks are 0 for a KKT point, 1 for a feasible one, and 2; then the lower merit wins. */
interface Found extends KktPoint {
  readonly rank: number;
  readonly merit: number;
  readonly gamma: number;
}

/** Section 6, from several starts, until our lower bound shows a point to be a global minimizer. */
export function solveEllipsoids(problem: OverEllipsoids, options: EllipsoidOptions, monitor: Monitor): Claim {
  const { program, form } = problem;
  const lifted = new Homogeneous(problem);
  const { weights, isAveraged } = referenceWeights(lifted.H, options.reference, lifted.safeWeights);
  const sphere = OnSphere.of(lifted, weights);
  if (!sphere) return { stop: "stalled", warnings: ["The constraints are too close to singular for this method."] };
  const original = (x: Float64Array): Float64Array => lifted.original(sphere.leave(x));
  const weightsOfRows = (multipliers: Multipliers): Float64Array =>
    lifted.weightsOfRows(sphere.givenWeights(multipliers));
  const objectiveOf = (value: number): number => originalObjective(form, lifted.level + value);
  const conflict = sphere.definiteCombination();
  if (conflict) return infeasibleClaim(problem, original(scaled(sphere.b, 0)), weightsOfRows(conflict));

  const random = new Random(options.seed);
  const wish = options.start?.x ?? (program.start?.some(Boolean) ? program.start : undefined);
  const condition = conditionOf(combination(lifted.H, weights));
  let best: Found | undefined;
  let bound = { value: -Infinity, nu: new Float64Array(0) as Float64Array, shift: 0 };
  let count = 0;
  for (let isClosed = false; count < options.tries && !isClosed; count++) {
    const guess = count === 0 && wish ? sphere.enter(lifted.lifted(wish)) : sphere.b.map(() => random.normal());
    const start = scaled(guess, count === 0 && options.initial === "zero" ? 0 : 1 / (norm2(guess) || 1));
    const run = new Splitting(sphere, start, gammaFor(lifted, sphere, start, condition, options), options);
    monitor.keep(() => ({ x: original(best?.rank === 0 ? best.x : run.x) }));
    const end =
      run.run(MAX_ITERATIONS, options.gamma === "adaptive", () => {
        const { x, infeasibility: primal, change: dual, gamma } = run;
        const known = bound.value > -Infinity ? objectiveOf(bound.value) : undefined;
        monitor.iteration({
          objective: objectiveOf(sphere.objective(x)),
          bound: known,
          primal,
          dual,
          details: { gamma, start: count },
        });
      }) ?? sphere.polish(run.x, Infinity);
    const point = end ?? sphere.leastSquaresMultipliers(run.x);
    const rank = !end
      ? 2
      : passes(program, pointOf(problem, original(end.x), weightsOfRows(end)), options.tolerance)
        ? 0
        : 1;
    const found = { ...point, rank, merit: end ? sphere.objective(end.x) : run.infeasibility, gamma: run.gamma };
    if (!best || (found.rank - best.rank || found.merit - best.merit) < 0) best = found;
    // Y vanishes on the feasible set, so the sphere's minimum with Y added is never above the true one.
    for (const nu of [point.nu, run.nu]) {
      const { value, shift } = scqp(new FactoredEigenbasis(sphere.hessian(nu)), sphere.b, options);
      if (value > bound.value) bound = { value, nu, shift };
    }
    const isFeasible = best.rank < 2;
    const gap = best.merit - bound.value;
    isClosed =
      isFeasible &&
      (program.sense === "none" || gap <= spareCurvature(form.program, original(best.x), options.tolerance));
  }

  const { x: last, rank, gamma, ...multipliers } = best as Found;
  const x = original(last);
  const strict = { ...bound, shift: bound.shift + spareCurvature(form.program, x, options.tolerance) };
  return {
    stop: (["converged", "feasible", "locally_infeasible"] as const)[rank],
    point: pointOf(problem, x, weightsOfRows(multipliers)),
    lagrangian: { y: rowMultipliers(problem, weightsOfRows(strict)) },
    warnings: isAveraged ? [AVERAGED] : undefined,
    details: {
      kind: "ellipsoids",
      bound: senseSign(program) * objectiveOf(bound.value),
      gap: objectiveOf(sphere.objective(last)) - objectiveOf(bound.value),
      starts: count,
      gamma,
      referenceWeights: Array.from(weights),
      referenceCondition: condition,
    },
  };
}

const AVERAGED = "The reference that was asked for is singular or absent, so it was mixed with the other constraints.";

function gammaFor(
  lifted: Homogeneous,
  sphere: OnSphere,
  start: Float64Array,
  condition: number,
  options: EllipsoidOptions,
): number {
  if (typeof options.gamma === "number") return options.gamma;
  if (options.gamma === "adaptive") return defaultGamma(sphere);
  const least = Math.min(...lifted.H.map(conditionOf));
  return trialGamma(sphere, start, least < Infinity ? least : Math.min(condition, 1e12), options);
}
