import { EPSILON, normInf } from "../linalg/vector.ts";
import type { AlgebraicProgram, Limits, PrimalDualPoint } from "../problems/program.ts";
import { type Evaluation, evaluate, ROUNDING } from "./evaluation.ts";
import { unitsOf } from "./units.ts";

/**
 * Rounding is excused in sums of up to this many times the problem's own data. Without a cap, a point or multipliers
 * of absurd size would pass any test.
 */
export const EXCUSED_GROWTH = 1e8;

export type Owner = "constraint" | "variable";

/** The largest absolute and the largest relative error of one kind, and where the latter is. */
export class Residual {
  absolute = 0;
  relative = 0;
  worst: { owner: Owner; index: number } | undefined;

  record(absolute: number, relative: number, owner: Owner, index: number): void {
    if (!(absolute <= this.absolute)) this.absolute = Number.isNaN(absolute) ? Infinity : absolute;
    if (relative <= this.relative) return;
    this.relative = Number.isNaN(relative) ? Infinity : relative;
    this.worst = { owner, index };
  }
}

export interface Kkt {
  readonly primal: Residual;
  readonly dual: Residual;
  readonly complementarity: Residual;
  readonly gap: Pick<Residual, "absolute" | "relative" | "worst">;
}

/** The limit that a multiplier's sign points at. */
export function limitPointedAt(limits: Limits, i: number, multiplier: number): number {
  return multiplier > 0 ? limits.lower[i] : limits.upper[i];
}

/** The multipliers with those that point at an absent limit set to zero. */
export function withValidSigns(multipliers: Float64Array, limits: Limits): Float64Array {
  const valid = multipliers.slice();
  for (let i = 0; i < valid.length; i++) if (!Number.isFinite(limitPointedAt(limits, i, valid[i]))) valid[i] = 0;
  return valid;
}

function rowRounding(at: Evaluation, i: number, largestLimit: number): number {
  return ROUNDING * Math.min(at.rowTerms[i], EXCUSED_GROWTH * largestLimit);
}

/** The rounding of a sum beyond what is excused. A residual that is computed as zero may still be this large. */
function unexcused(terms: number, data: number): number {
  return terms > EXCUSED_GROWTH * data && terms < Infinity ? (EPSILON / 2) * (terms - EXCUSED_GROWTH * data) : 0;
}

/** Each violation is measured against its own limit, and never against the size of x or of other limits. */
export function primalResidual(
  problem: AlgebraicProgram,
  x: Float64Array,
  at: Evaluation = evaluate(problem, x),
): Residual {
  const units = unitsOf(problem);
  const residual = new Residual();
  const { variables, constraints } = problem;
  for (let j = 0; j < x.length; j++) {
    if (isWithin(variables, j, x[j])) continue;
    recordViolation(residual, "variable", variables, j, x[j], units.variable[j], 0);
  }
  for (let i = 0; i < at.rows.length; i++) {
    if (isWithin(constraints, i, at.rows[i])) continue;
    const rounding = rowRounding(at, i, units.largestLimit);
    recordViolation(residual, "constraint", constraints, i, at.rows[i], units.row[i], rounding);
  }
  return residual;
}

export function isWithin({ lower, upper }: Limits, i: number, value: number): boolean {
  return value >= lower[i] && value <= upper[i] && Number.isFinite(value);
}

export function recordViolation(
  residual: Residual,
  owner: Owner,
  { lower, upper }: Limits,
  i: number,
  value: number,
  unit: number,
  rounding: number,
): void {
  const limit = value < lower[i] ? lower[i] : upper[i];
  const violation = Math.abs(value - limit);
  residual.record(violation, (violation - rounding) / Math.max(unit, Math.abs(limit)), owner, i);
}

/**
 * The four tests of optimality. The gap is the objective less the dual objective, written as a sum of terms that
 * vanish at a solution; their magnitudes are added, so that a violation cannot offset a loss of complementarity.
 */
export function measureKkt(
  problem: AlgebraicProgram,
  point: PrimalDualPoint,
  at: Evaluation = evaluate(problem, point.x),
): Kkt {
  const { variables, constraints } = problem;
  const { x } = point;
  const units = unitsOf(problem);
  const y = withValidSigns(point.y, constraints);
  const largestGradient = normInf(at.gradientScale);
  const dual = new Residual();
  const complementarity = new Residual();
  let gap = 0;
  // What the rounding of huge sums may hide of the gap.
  let doubt = 0;

  for (let i = 0; i < y.length; i++) {
    const wrongSign = Math.abs(point.y[i] - y[i]);
    dual.record(wrongSign, (wrongSign * units.row[i]) / units.objective, "constraint", i);
    if (y[i] === 0) continue;
    const slack = Math.abs(at.rows[i] - limitPointedAt(constraints, i, y[i]));
    const term = Math.abs(y[i]) * Math.max(0, slack - rowRounding(at, i, units.largestLimit));
    complementarity.record(Math.abs(y[i]) * slack, term / at.objectiveScale, "constraint", i);
    gap += term;
    doubt += Math.abs(y[i]) * unexcused(at.rowTerms[i], units.largestLimit);
  }

  const size = normInf(x);
  const isOnTape = problem.kind === "nonlinear";
  // On a tape, a gradient's rounding is mostly the curvature times that of x, and acts only over so short a step.
  const reachOfRounding = isOnTape ? EPSILON : 1;
  const ownTerms = at.gradientTerms(y);
  const { start, index, value } = at.jacobian;
  for (let j = 0; j < x.length; j++) {
    let pull = 0;
    let pullTerms = 0;
    for (let p = start[j], end = start[j + 1]; p < end; p++) {
      const term = value[p] * y[index[p]];
      pull += term;
      pullTerms += Math.abs(term);
    }
    const reducedCost = at.gradient[j] - pull;
    const z = Number.isFinite(limitPointedAt(variables, j, point.z[j])) ? point.z[j] : 0;
    const terms = isOnTape ? ownTerms[j] : ownTerms[j] + pullTerms;
    const rounding = ROUNDING * Math.min(units.column[j] + terms, EXCUSED_GROWTH * largestGradient);
    const residual = Math.abs(reducedCost - z) + Math.abs(point.z[j] - z);
    const excess = Math.max(0, residual - rounding);
    const scale = Math.max(at.gradientScale[j], Math.abs(z), Math.min(pullTerms, largestGradient));
    dual.record(residual, excess / scale, "variable", j);

    const slack = z === 0 ? 0 : Math.abs(x[j] - limitPointedAt(variables, j, z));
    const term = Math.max(0, Math.abs(z) - rounding) * slack;
    complementarity.record(Math.abs(z) * slack, term / at.objectiveScale, "variable", j);
    // However small its reduced cost, a linear variable gains that much for each unit of room up to its bound. With no
    // bound there, a cost that its own terms do not dwarf is taken to act over the size of the whole point.
    const room = Math.abs(x[j] - limitPointedAt(variables, j, reducedCost));
    const cost = Math.max(0, Math.abs(reducedCost) - rounding);
    const reach = room < Infinity ? room : (size * cost) / (Math.abs(at.gradient[j]) + pullTerms) || 0;
    // A slope is no rounding just for being tiny, as that of -log(x) is far out.
    const slope = Math.max(0, residual - Math.min(rounding, ROUNDING * terms));
    const gain = Math.max(units.isLinear[j] ? cost * reach : 0, slope * Math.abs(x[j]));
    gap += Math.max(gain, term + excess * Math.abs(x[j]));
    doubt += unexcused(terms, largestGradient) * Math.abs(x[j]) * reachOfRounding;
  }

  if (units.isGlobal) gap += doubt;
  if (Number.isNaN(gap) || !Number.isFinite(at.objective)) gap = Infinity;
  return {
    primal: primalResidual(problem, x, at),
    dual,
    complementarity,
    gap: { absolute: gap, relative: gap < Infinity ? gap / at.objectiveScale : gap, worst: undefined },
  };
}

/** The largest relative error of the four tests. A point passes when this is within the tolerance. */
export function worstError({ primal, dual, complementarity, gap }: Kkt): number {
  return Math.max(primal.relative, dual.relative, complementarity.relative, gap.relative);
}
