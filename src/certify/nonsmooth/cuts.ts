import { quote } from "../../input-error.ts";
import { addScaled, norm2, normInf } from "../../linalg/vector.ts";
import { convexityOf, OBJECTIVE } from "../../problems/convex-oracle.ts";
import { type AlgebraicProgram, constraintName, senseSign } from "../../problems/program.ts";
import { startWithinBounds } from "../../problems/start.ts";
import type { Bound } from "../bound.ts";
import type { Claim } from "../claim.ts";
import { ROUNDING } from "../evaluation.ts";
import { limitPointedAt } from "../kkt.ts";
import { RAY_TOLERANCE } from "../rays.ts";
import { unitsOf } from "../units.ts";
import { ASSERTED_CONVEX, brief } from "../wording.ts";
import { extrapolate, findContradiction, type Linearization, linearize } from "./linearization.ts";

/** An entry of the summed subgradient is zero to rounding when it is within this share of its terms. */
const SLOPE_ROUNDING = 1e-13;
/** The ball on which a bound may rest is at least so many times as large as the point, and as 1. */
const BALL_FACTOR = 1e3;
/** The most coordinates of cuts that a report lists. */
const MAX_LISTED = 20_000;

/** The affine function value + slope'(z - x), which is at most the objective at every feasible z. */
interface Minorant {
  value: number;
  valueTerms: number;
  readonly slope: Float64Array;
  readonly slopeTerms: Float64Array;
  /** The part of `slopeTerms` that comes from the objective. */
  readonly objectiveTerms: Float64Array;
}

/** The least radius of the ball around x on which a bound may rest. */
export function ballRadius(x: Float64Array): number {
  return BALL_FACTOR * Math.max(1, norm2(x));
}

/** The lower bound that a claim's cuts prove. Values and subgradients are computed here, from the points alone. */
export function cutBound(program: AlgebraicProgram, claim: Claim, tolerance: number): Bound | undefined {
  const convexity = claim.cuts && convexityOf(program);
  if (!claim.cuts || !convexity) return undefined;
  const x = claim.point?.x ?? startWithinBounds(program);
  const all = linearize(program, claim.cuts);
  const culprit = convexity === "asserted" ? findContradiction(program, all, x) : undefined;
  if (culprit !== undefined) return refutation(program, culprit);
  const cuts = normalized(program, all);
  if (cuts.length === 0) return undefined;

  const hasObjective = cuts.some(({ row }) => row === OBJECTIVE);
  const sum = minorant(program, cuts, x);
  const least = minimumOverBounds(program, sum, x, hasObjective ? tolerance : undefined);
  if (!least) return undefined;
  const radius = least.slope > 0 ? Math.max(claim.radius ?? 0, ballRadius(x)) : undefined;
  if (!hasObjective && (radius || !(least.value > RAY_TOLERANCE * least.terms))) return undefined;
  const value = hasObjective ? least.value - ROUNDING * least.terms - least.slope * (radius ?? 0) : Infinity;
  if (hasObjective && !Number.isFinite(value)) return undefined;

  const assumptions = convexity === "asserted" ? [ASSERTED_CONVEX] : [];
  if (radius) {
    assumptions.push(
      `A minimizer lies in the ball of radius ${brief(radius)} around x. ` +
        `Beyond it, the bound weakens by ${brief(least.slope)} for each unit of distance.`,
    );
  }
  const listed = cuts.length * x.length > MAX_LISTED ? undefined : cuts;
  return {
    value,
    assumptions: assumptions.length > 0 ? assumptions : undefined,
    certificate: {
      type: "cuts",
      verified: true,
      bound: senseSign(program) * value,
      slope: least.slope,
      radius,
      count: cuts.length,
      cuts: listed?.map(({ x: point, row, weight }) => ({
        x: Array.from(point),
        constraint: row === OBJECTIVE ? undefined : constraintName(program, row),
        weight,
      })),
    },
  };
}

function refutation(program: AlgebraicProgram, row: number): Bound {
  const owner = row === OBJECTIVE ? "the objective" : `the constraint ${quote(constraintName(program, row))}`;
  const warning = `The problem is not convex, though the model says so: a tangent of ${owner} crosses that function.`;
  return { value: -Infinity, refutesConvexity: true, warnings: [warning] };
}

/** The cuts whose weights have a valid sign, scaled so that those of the objective add up to 1. */
function normalized({ constraints }: AlgebraicProgram, cuts: readonly Linearization[]): Linearization[] {
  const valid = cuts.filter(({ row, weight }) =>
    row === OBJECTIVE ? weight > 0 : weight !== 0 && Number.isFinite(limitPointedAt(constraints, row, weight)),
  );
  const total = valid.reduce((sum, { row, weight }) => (row === OBJECTIVE ? sum + weight : sum), 0) || 1;
  return valid.map((cut) => ({ ...cut, weight: cut.weight / total }));
}

function minorant({ constraints }: AlgebraicProgram, cuts: readonly Linearization[], x: Float64Array): Minorant {
  const [slope, slopeTerms, objectiveTerms] = [0, 1, 2].map(() => new Float64Array(x.length));
  const sum = { value: 0, valueTerms: 0, slope, slopeTerms, objectiveTerms };
  for (const cut of cuts) {
    const isObjective = cut.row === OBJECTIVE;
    const factor = isObjective ? cut.weight : -cut.weight;
    const limit = isObjective ? 0 : limitPointedAt(constraints, cut.row, cut.weight);
    const { value, terms } = extrapolate(cut, x);
    sum.value += factor * (value - limit);
    sum.valueTerms += Math.abs(factor) * (terms + Math.abs(limit));
    addScaled(slope, factor, cut.slope);
    addScaled(slopeTerms, Math.abs(factor), cut.slopeTerms);
    if (isObjective) addScaled(objectiveTerms, factor, cut.slopeTerms);
  }
  return sum;
}

/**
 * The minorant's least value over the variables that have a bound on the side that matters, and the length of its slope
 * in the others. However small a ball would make that slope's cost, it must also pass a test of stationarity: a point
 * that is only the best within some ball has a slope as large as its terms. A proof of infeasibility has no `tolerance`.
 */
function minimumOverBounds(
  program: AlgebraicProgram,
  sum: Minorant,
  x: Float64Array,
  tolerance: number | undefined,
): { value: number; terms: number; slope: number } | undefined {
  const { column } = unitsOf(program);
  const largest = normInf(sum.objectiveTerms);
  const reach = normInf(x);
  let { value, valueTerms: terms } = sum;
  let slope = 0;
  for (let j = 0; j < x.length; j++) {
    const size = Math.abs(sum.slope[j]);
    const allowed =
      tolerance === undefined ? Infinity : tolerance * Math.max(column[j], Math.min(sum.slopeTerms[j], largest));
    const room = limitPointedAt(program.variables, j, sum.slope[j]) - x[j];
    // A proof of infeasibility must outweigh a slope that is dropped, even if its point lies at zero.
    const extent = Math.max(Math.abs(x[j]), tolerance === undefined ? 1 : 0);
    if (size <= Math.min(SLOPE_ROUNDING * sum.slopeTerms[j], allowed)) terms += sum.slopeTerms[j] * extent;
    else if (Number.isFinite(room)) {
      value += sum.slope[j] * room;
      terms += sum.slopeTerms[j] * Math.abs(room);
    } else if (tolerance !== undefined && size <= Math.min(SLOPE_ROUNDING * column[j], allowed)) {
      // Too small to name a ball for, but as that of -log(x) far out, it may still act over the size of the point.
      value -= size * reach;
    } else if (size <= allowed) slope = Math.hypot(slope, size);
    else return undefined;
  }
  return { value, terms, slope };
}
