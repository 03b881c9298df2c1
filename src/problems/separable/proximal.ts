import { eigensystem } from "../../linalg/dense/eigen.ts";
import { addOuter, type DenseMatrix, multiplyTransposed, rowOf, transposed } from "../../linalg/dense/matrix.ts";
import { clip, norm2, scale } from "../../linalg/vector.ts";

/** Weighted norms of consecutive groups. Group k is the entries from `starts[k]` up to `starts[k + 1]`. */
export interface Groups {
  readonly starts: Int32Array;
  readonly weights: Float64Array;
}

/** The term h of a block: a convex function with a cheap proximal map, or the indicator of a set. */
export type ProximalTerm =
  | { readonly type: "zero" }
  | { readonly type: "l1"; readonly weights: Float64Array }
  | ({ readonly type: "group-l2" | "group-linf" } & Groups)
  | { readonly type: "squared-l2"; readonly weight: number }
  | { readonly type: "nuclear-norm"; readonly weight: number; readonly rows: number; readonly columns: number }
  | { readonly type: "box"; readonly lower: Float64Array; readonly upper: Float64Array }
  | { readonly type: "l2-ball"; readonly radius: number; readonly centre: Float64Array }
  | { readonly type: "simplex"; readonly total: number }
  | { readonly type: "second-order-cone" };

/** Replaces v by the minimizer of step h(x) + |x - v|^2 / 2. */
export function applyProximal(h: ProximalTerm, step: number, v: Float64Array): void {
  switch (h.type) {
    case "zero":
      return;
    case "l1":
      for (let j = 0; j < v.length; j++) v[j] -= clip(v[j], -step * h.weights[j], step * h.weights[j]);
      return;
    case "group-l2":
      shrinkGroups(h, step, v);
      return;
    case "group-linf":
      h.weights.forEach((weight, k) => {
        const group = v.subarray(h.starts[k], h.starts[k + 1]);
        const level = Math.max(0, waterLevel(group.map(Math.abs), step * weight));
        for (let j = 0; j < group.length; j++) group[j] = clip(group[j], -level, level);
      });
      return;
    case "squared-l2":
      scale(v, 1 / (1 + step * h.weight));
      return;
    case "nuclear-norm":
      mapSingularValues({ ...h, data: v }, (value) => Math.max(0, value - step * h.weight));
      return;
    case "box":
      for (let j = 0; j < v.length; j++) v[j] = clip(v[j], h.lower[j], h.upper[j]);
      return;
    case "l2-ball": {
      for (let j = 0; j < v.length; j++) v[j] -= h.centre[j];
      const length = norm2(v);
      const share = length > h.radius ? h.radius / length : 1;
      for (let j = 0; j < v.length; j++) v[j] = h.centre[j] + share * v[j];
      return;
    }
    case "simplex": {
      const level = waterLevel(v, h.total);
      for (let j = 0; j < v.length; j++) v[j] = Math.max(0, v[j] - level);
      return;
    }
    case "second-order-cone":
      projectOnCone(v);
  }
}

function shrinkGroups({ starts, weights }: Groups, step: number, v: Float64Array): void {
  for (let k = 0; k < weights.length; k++) {
    const end = starts[k + 1];
    let squares = 0;
    for (let j = starts[k]; j < end; j++) squares += v[j] * v[j];
    const cut = step * weights[k];
    const share = squares > cut * cut ? 1 - cut / Math.sqrt(squares) : 0;
    for (let j = starts[k]; j < end; j++) v[j] *= share;
  }
}

/** The level above which the values have the given total, by Michelot's method. */
function waterLevel(values: Float64Array, total: number): number {
  let level = -Infinity;
  for (let above = values.length + 1; ; ) {
    let count = 0;
    let sum = 0;
    for (let j = 0; j < values.length; j++) {
      if (!(values[j] > level)) continue;
      count++;
      sum += values[j];
    }
    if (count === 0 || count >= above) return level;
    above = count;
    level = (sum - total) / count;
  }
}

/** The cone is |(v[1], v[2], ...)| <= v[0]. */
function projectOnCone(v: Float64Array): void {
  const length = norm2(v.subarray(1));
  if (length <= v[0]) return;
  const height = Math.max(0, (v[0] + length) / 2);
  scale(v, height > 0 ? height / length : 0);
  v[0] = height;
}

/**
 * Replaces each singular value by its image, in place, and returns those that it had. The vectors are those of the
 * smaller Gram matrix. The values are measured on the matrix itself, which keeps the small ones accurate.
 */
export function mapSingularValues(matrix: DenseMatrix, image: (value: number) => number): Float64Array {
  const isWide = matrix.rows <= matrix.columns;
  const turned = transposed(matrix);
  const [wide, tall] = isWide ? [matrix, turned] : [turned, matrix];
  const { vectors } = eigensystem(multiplyTransposed(wide, wide));
  const partners = multiplyTransposed(vectors, tall);
  matrix.data.fill(0);
  return Float64Array.from({ length: wide.rows }, (_, k) => {
    const [short, long] = [rowOf(vectors, k), rowOf(partners, k)];
    const value = norm2(long);
    const share = value > 0 ? image(value) / value : 0;
    if (share !== 0) addOuter(matrix, share, isWide ? short : long, isWide ? long : short);
    return value;
  });
}
