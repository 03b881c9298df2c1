import { normInf } from "../linalg/vector.ts";

/** The entries over `unit`, with those that are at most the share `level` of it set to zero. */
export function withoutNoise(values: Float64Array, level: number, unit: number): Float64Array {
  return values.map((value) => (Math.abs(value) > level * unit ? value / unit : 0));
}

/**
 * An iterate has noise where a ray has zeros. This gives the ray with a largest entry of 1, and with its entries cut
 * at the first of the `levels` at which it verifies.
 */
export function denoisedRay(
  ray: Float64Array,
  levels: readonly number[],
  verifies: (ray: Float64Array) => boolean,
): Float64Array | undefined {
  const size = normInf(ray);
  if (!(size > 0 && size < Infinity)) return undefined;
  for (const level of levels) {
    const candidate = withoutNoise(ray, level, size);
    if (verifies(candidate)) return candidate;
  }
  return undefined;
}
