import { Projector } from "../linalg/projection/projector.ts";
import { addScaled, norm2, normInf, scaled } from "../linalg/vector.ts";
import type { AlgebraicProgram, Limits, Point, PrimalDualPoint, Program } from "../problems/program.ts";
import { type Evaluation, ROUNDING } from "./evaluation.ts";
import { measureKkt, withValidSigns, worstError } from "./kkt.ts";
import type { Stationarity } from "./report.ts";

const MAX_PASSES = 300;

/** Writes the cone of steps that the limits allow: zero on a side that is active, and infinite otherwise. */
function writeCone(
  limits: Limits,
  values: Float64Array,
  terms: Float64Array,
  activity: number,
  lower: Float64Array,
  upper: Float64Array,
): number {
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    const near = activity * Math.max(1, Math.abs(values[i])) + ROUNDING * Math.abs(terms[i]);
    const isEquality = limits.lower[i] === limits.upper[i];
    lower[i] = isEquality || values[i] - limits.lower[i] <= near ? 0 : -Infinity;
    upper[i] = isEquality || limits.upper[i] - values[i] <= near ? 0 : Infinity;
    if (lower[i] === 0 || upper[i] === 0) count++;
  }
  return count;
}

/** Makes the projector's set the tangent cone at x, and returns the number of active limits. */
function setTangentCone(cone: Projector, program: Program, x: Float64Array, at: Evaluation, activity: number): number {
  return (
    writeCone(program.variables, x, x, activity, cone.lower, cone.upper) +
    writeCone(program.constraints, at.rows, at.rowTerms, activity, cone.rowLower, cone.rowUpper)
  );
}

/**
 * Multipliers for a point that came without: those of the projection of the negative gradient on the tangent cone.
 * How near a limit must be to count as active is not known, so several distances are tried.
 */
export function estimateMultipliers(
  problem: AlgebraicProgram,
  x: Float64Array,
  at: Evaluation,
  tolerance: number,
): PrimalDualPoint {
  const cone = new Projector(at.jacobian);
  const descent = scaled(at.gradient, -1);
  let best = { x, y: new Float64Array(at.rows.length), z: new Float64Array(x.length) } as PrimalDualPoint;
  let bestError = worstError(measureKkt(problem, best, at));
  let previousCount = 0;
  for (let activity = tolerance / 10; activity <= Math.max(1e-2, tolerance) && bestError > tolerance; activity *= 30) {
    const count = setTangentCone(cone, problem, x, at, activity);
    if (count === previousCount) continue;
    previousCount = count;
    cone.project(descent, 0, MAX_PASSES);
    const point = {
      x,
      y: withValidSigns(scaled(cone.w, -1), problem.constraints),
      z: cone.x.map((step, j) => step - cone.u[j]),
    };
    const kkt = measureKkt(problem, point, at);
    // The violation is the same for all multipliers, and must not hide their differences.
    const error = Math.max(kkt.dual.relative, kkt.complementarity.relative, kkt.gap.relative);
    if (error <= bestError) [best, bestError] = [point, error];
  }
  return best;
}

/**
 * The split of the projected gradient in di Serafino, Hager, Toraldo and Viola, "On the stationarity for nonlinear
 * optimization problems with polyhedral constraints" (2023). With pg the projection of -g on the tangent cone, the
 * free gradient phi is g projected on the face, and the chopped gradient is beta = -pg - phi. Inequality rows are
 * treated as the paper treats bounds, which is our extension.
 */
export function splitGradient(
  program: Program,
  { x, y }: Point,
  at: Evaluation,
  activity: number,
): Stationarity | undefined {
  const cone = new Projector(at.jacobian);
  const descent = scaled(at.gradient, -1);
  const accuracy = activity * normInf(descent);
  const activeLimits = setTangentCone(cone, program, x, at, activity);
  if (y) cone.w.set(scaled(y, -1));
  if (cone.project(descent, accuracy, MAX_PASSES) !== "projected") return undefined;
  const pg = cone.x.slice();
  for (const [lower, upper] of [
    [cone.lower, cone.upper],
    [cone.rowLower, cone.rowUpper],
  ]) {
    for (let i = 0; i < lower.length; i++) if (lower[i] === 0 || upper[i] === 0) lower[i] = upper[i] = 0;
  }
  if (cone.project(descent, accuracy, MAX_PASSES) !== "projected") return undefined;
  const projectedGradient = norm2(pg);
  addScaled(pg, -1, cone.x);
  return { phi: norm2(cone.x), beta: norm2(pg), projectedGradient, activeLimits, activityTolerance: activity };
}
