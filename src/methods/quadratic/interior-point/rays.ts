import { withValidSigns } from "../../../certify/kkt.ts";
import { checkDirection, checkFarkas } from "../../../certify/rays.ts";
import { clipped, normInf } from "../../../linalg/vector.ts";
import type { QuadraticProgram } from "../../../problems/program.ts";
import type { Reduction } from "../presolve/reduction.ts";

export type Feasibility = { farkas: Float64Array } | { feasible: Float64Array };

/** An interior point has noise where a ray has zeros. These shares of the largest entry are tried as the divide. */
const NOISE_LEVELS = [0, 1e-14, 1e-11, 1e-8, 1e-5];
/** A larger violation may yet be proved to be real, even if it is within the tolerance. */
export const SURELY_FEASIBLE = 1e-12;

/** The ray with a largest entry of 1 and as little cut away as the checker needs to verify it. */
function cleaned(ray: Float64Array, verifies: (ray: Float64Array) => boolean): Float64Array | undefined {
  const size = normInf(ray);
  if (!(size > 0 && size < Infinity)) return undefined;
  let tried = -1;
  for (const level of NOISE_LEVELS) {
    const candidate = new Float64Array(ray.length);
    let kept = 0;
    for (let k = 0; k < ray.length; k++) {
      if (!(Math.abs(ray[k]) > level * size)) continue;
      candidate[k] = ray[k] / size;
      kept++;
    }
    if (kept !== tried && verifies(candidate)) return candidate;
    tried = kept;
  }
  return undefined;
}

export function asFarkasRay(program: QuadraticProgram, y: Float64Array): Float64Array | undefined {
  return cleaned(withValidSigns(y, program.constraints), (ray) => checkFarkas(program, ray).verified);
}

/** The program's ray for one of what presolve left of it. */
export function restoredFarkasRay(
  program: QuadraticProgram,
  reduction: Reduction,
  reducedY: Float64Array,
): Float64Array | undefined {
  const y = withValidSigns(reducedY, reduction.reduced.constraints);
  return asFarkasRay(program, reduction.restoreMultipliers(y, new Float64Array(program.c.length)));
}

/** The limits that a direction must keep to. */
export function recession(limits: Float64Array): Float64Array {
  return limits.map((limit) => (Number.isFinite(limit) ? 0 : limit));
}

export function asDirection(program: QuadraticProgram, direction: Float64Array): Float64Array | undefined {
  const { lower, upper } = program.variables;
  return cleaned(
    clipped(direction, recession(lower), recession(upper)),
    (ray) => checkDirection(program, ray).verified,
  );
}
