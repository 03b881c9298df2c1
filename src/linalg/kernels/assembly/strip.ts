import { at, getInt, subtractFrom } from "./memory";

/** Columns of a panel that are finished in registers between two tiled updates. `solveBelowStrip` is unrolled for it. */
export const STRIP = 6;

/**
 * Finishes the `count` rows below a strip's diagonal block, which begins at `corner`. Two rows share a vector, and each
 * is solved in registers. An odd last row is paired with itself.
 */
export function solveBelowStrip(
  corner: usize,
  stride: usize,
  width: i32,
  count: i32,
  pivots: usize,
  rows: usize,
  magnitude: usize,
): void {
  const r0 = inverseAt(pivots, 0, width);
  const r1 = inverseAt(pivots, 1, width);
  const r2 = inverseAt(pivots, 2, width);
  const r3 = inverseAt(pivots, 3, width);
  const r4 = inverseAt(pivots, 4, width);
  const r5 = inverseAt(pivots, 5, width);
  for (let i = 0; i < count; i += 2) {
    const a = corner + ((width + i) as usize) * stride;
    const b = i + 1 < count ? a + stride : a;
    // u is a row of L D, and `size` sums the terms that it will take from the diagonal.
    const u0 = pairAt(a, b, 0);
    let size = storePair(a, b, 0, u0, r0);
    if (width > 1) {
      let l = corner + stride;
      const u1 = less(pairAt(a, b, 1), u0, l, 0);
      size = f64x2.add(size, storePair(a, b, 1, u1, r1));
      if (width > 2) {
        l += stride;
        const u2 = less(less(pairAt(a, b, 2), u0, l, 0), u1, l, 1);
        size = f64x2.add(size, storePair(a, b, 2, u2, r2));
        if (width > 3) {
          l += stride;
          const u3 = less(less(less(pairAt(a, b, 3), u0, l, 0), u1, l, 1), u2, l, 2);
          size = f64x2.add(size, storePair(a, b, 3, u3, r3));
          if (width > 4) {
            l += stride;
            const u4 = less(less(less(less(pairAt(a, b, 4), u0, l, 0), u1, l, 1), u2, l, 2), u3, l, 3);
            size = f64x2.add(size, storePair(a, b, 4, u4, r4));
            if (width > 5) {
              l += stride;
              const part = less(less(less(pairAt(a, b, 5), u0, l, 0), u1, l, 1), u2, l, 2);
              size = f64x2.add(size, storePair(a, b, 5, less(less(part, u3, l, 3), u4, l, 4), r5));
            }
          }
        }
      }
    }
    subtractFrom(at(magnitude, getInt(rows, i)), -f64x2.extract_lane(size, 0));
    if (a !== b) subtractFrom(at(magnitude, getInt(rows, i + 1)), -f64x2.extract_lane(size, 1));
  }
}

function inverseAt(pivots: usize, k: i32, width: i32): v128 {
  return f64x2.splat(k < width ? 1 / load<f64>(at(pivots, k)) : 0);
}

function pairAt(a: usize, b: usize, k: i32): v128 {
  return v128.load64_lane(at(b, k), v128.load64_zero(at(a, k)), 1);
}

/** sum - u * row[k] */
function less(sum: v128, u: v128, row: usize, k: i32): v128 {
  return f64x2.sub(sum, f64x2.mul(u, v128.load64_splat(at(row, k))));
}

/** Stores u * inverse, and returns |u * u * inverse|. */
function storePair(a: usize, b: usize, k: i32, u: v128, inverse: v128): v128 {
  const entry = f64x2.mul(u, inverse);
  v128.store64_lane(at(a, k), entry, 0);
  v128.store64_lane(at(b, k), entry, 1);
  return f64x2.abs(f64x2.mul(u, entry));
}
