import { allFinite, dot } from "../linalg/vector.ts";
import type { Problem, QuadraticProgram } from "../problems/program.ts";
import { ROUNDING } from "./evaluation.ts";
import { limitPointedAt, type Owner, withValidSigns } from "./kkt.ts";
import { productWithTerms, transposedProductWithTerms } from "./products.ts";
import { directionNoise, farkasNoise, outwardPart } from "./ray-noise.ts";
import { fallsAsWritten } from "./written-ray.ts";

/**
 * A ray must be exact for a matrix whose entries each differ from the problem's by at most this share, and must prove
 * its inequality with this share of the terms to spare. Neither depends on scaling or on the user's tolerance.
 */
export const RAY_TOLERANCE = 1e-12;

export interface RayCheck {
  readonly verified: boolean;
  /** The least relative change of the matrix's entries that makes the ray exact. */
  readonly residual: number;
  /** By how much the ray proves its inequality, as a share of the terms' magnitudes. */
  readonly margin: number;
}

export interface FarkasCheck extends RayCheck {
  readonly y: Float64Array;
  readonly z: Float64Array;
}

function judge(residual: number, margin: number): RayCheck {
  return { verified: residual <= RAY_TOLERANCE && margin > RAY_TOLERANCE, residual, margin };
}

/**
 * With z = -A'y, every x has y'Ax + z'x = 0, yet the limits that y and z point at make that sum positive for a
 * feasible x. So there is none.
 */
export function checkFarkas(program: QuadraticProgram, proposed: Float64Array): FarkasCheck {
  const { A, variables, constraints } = program;
  const y = withValidSigns(proposed, constraints);
  const { value: z, terms } = transposedProductWithTerms(A, y);
  let residual = allFinite(proposed) && allFinite(terms) ? 0 : Infinity;
  let bound = 0;
  let magnitude = 0;
  for (let i = 0; i < y.length; i++) {
    if (y[i] === 0) continue;
    const term = y[i] * limitPointedAt(constraints, i, y[i]);
    bound += term;
    magnitude += Math.abs(term);
  }
  for (let j = 0; j < z.length; j++) {
    z[j] = 0 - z[j];
    const limit = limitPointedAt(variables, j, z[j]);
    if (Number.isFinite(limit) && Math.abs(z[j]) > RAY_TOLERANCE * terms[j]) {
      bound += z[j] * limit;
      magnitude += terms[j] * Math.abs(limit);
    } else if (z[j] !== 0) {
      residual = Math.max(residual, Math.abs(z[j]) / terms[j]);
      z[j] = 0;
    }
  }
  if (residual <= RAY_TOLERANCE && bound > 0) bound -= farkasNoise(program, y, z);
  return { ...judge(residual, bound / magnitude || 0), y, z };
}

/** Along the direction no limit is ever met, and the objective curves down or else is straight and falls. */
export function checkDirection(program: QuadraticProgram, direction: Float64Array): RayCheck {
  const { objectiveTape } = program;
  const ray = checkOnMatrices(program, direction);
  const isRefuted = ray.verified && objectiveTape && !fallsAsWritten(objectiveTape, direction, RAY_TOLERANCE);
  return isRefuted ? judge(ray.residual, 0) : ray;
}

function checkOnMatrices(program: QuadraticProgram, direction: Float64Array): RayCheck {
  const { A, Q, c, variables, constraints } = program;
  let residual = allFinite(direction) ? 0 : Infinity;
  for (let j = 0; j < direction.length; j++)
    if (outwardPart(direction[j], variables, j) > 0) residual = Math.max(residual, 1);
  const rows = productWithTerms(A, direction);
  for (let i = 0; i < A.rows; i++)
    residual = Math.max(residual, outwardPart(rows.value[i], constraints, i) / rows.terms[i] || 0);

  const size = direction.map(Math.abs);
  const bend = productWithTerms(Q, direction);
  const concavity = -dot(direction, bend.value) / dot(size, bend.terms);
  if (concavity > RAY_TOLERANCE) return judge(residual, concavity);
  for (let j = 0; j < Q.rows; j++) residual = Math.max(residual, Math.abs(bend.value[j]) / bend.terms[j] || 0);
  // An error in the direction shows in d'Qd only as its square, so that must vanish to rounding.
  if (-concavity > ROUNDING) residual = Math.max(residual, Math.sqrt(-concavity));
  let fall = -dot(c, direction);
  if (residual <= RAY_TOLERANCE && fall > 0) fall -= directionNoise(program, direction);
  return judge(residual, fall / dot(c.map(Math.abs), size) || 0);
}

export interface CrossedLimits {
  readonly owner: Owner;
  readonly index: number;
  readonly lower: number;
  readonly upper: number;
}

/** A lower limit above its upper one: the simplest proof of infeasibility. */
export function findCrossedLimits(problem: Problem): CrossedLimits | undefined {
  for (const [owner, { lower, upper }] of [
    ["variable", problem.variables],
    ["constraint", problem.constraints],
  ] as const) {
    const index = lower.findIndex((limit, i) => limit > upper[i]);
    if (index >= 0) return { owner, index, lower: lower[index], upper: upper[index] };
  }
  return undefined;
}
