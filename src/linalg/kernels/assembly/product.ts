import { checkpoint } from "./env";
import { at, sumLanes } from "./memory";

/** What is known of a product. The values are those of `Shape` in simd/dense-space.ts. */
export const LOWER_RESULT = 1;
export const LEFT_LOWER = 2;
export const LEFT_UPPER = 4;
export const RIGHT_LOWER = 8;
export const RIGHT_UPPER = 16;

/** The block of A, ROWS x DEPTH, and that of B, DEPTH x COLUMNS, that are packed at one time. */
const ROWS = 32;
const DEPTH = 256;
const COLUMNS = 256;
/** A packed block with less work than this is not worth a call to the host. */
const CHECKPOINT_WORK = 1 << 21;

/**
 * C += factor A B, with A of m x k and B of k x n. Entry (i, j) of A lies aRow i + aColumn j doubles after a, so a
 * transpose is a swap of steps. `shape` lets the zeros of a triangular operand, which must be stored, and the tiles
 * above the diagonal of a symmetric result be skipped.
 */
export function addProduct(
  c: usize,
  cRow: i32,
  factor: f64,
  a: usize,
  aRow: i32,
  aColumn: i32,
  b: usize,
  bRow: i32,
  bColumn: i32,
  m: i32,
  n: i32,
  k: i32,
  shape: i32,
  scratch: usize,
): void {
  for (let p = 0; p < k; p += DEPTH) {
    const depth = min(DEPTH, k - p);
    const packedA = scratch;
    const packedB = at(scratch, min(ROWS, (m + 3) & ~3) * depth);
    const lastColumn = shape & RIGHT_LOWER ? min(n, p + depth) : n;
    const lastRow = shape & LEFT_UPPER ? min(m, p + depth) : m;
    for (let j0 = shape & RIGHT_UPPER ? p : 0; j0 < lastColumn; j0 += COLUMNS) {
      const columns = min(COLUMNS, lastColumn - j0);
      if (columns * depth >= CHECKPOINT_WORK / m) checkpoint();
      pack(packedB, at(b, p * bRow + j0 * bColumn), bColumn, bRow, columns, depth);
      for (let i0 = max(shape & LEFT_LOWER ? p : 0, shape & LOWER_RESULT ? j0 : 0); i0 < lastRow; i0 += ROWS) {
        const rows = min(ROWS, lastRow - i0);
        pack(packedA, at(a, i0 * aRow + p * aColumn), aRow, aColumn, rows, depth);
        for (let j = j0; j < j0 + columns; j += 4) {
          for (let i = shape & LOWER_RESULT ? max(i0, j) : i0; i < i0 + rows; i += 4) {
            const from = max(0, max(shape & LEFT_UPPER ? i : 0, shape & RIGHT_LOWER ? j : 0) - p);
            const to = min(depth, min(shape & LEFT_LOWER ? i + 4 : k, shape & RIGHT_UPPER ? j + 4 : k) - p);
            if (from >= to) continue;
            const left = at(packedA, (i - i0) * depth + 4 * from);
            const right = at(packedB, (j - j0) * depth + 4 * from);
            addTile(at(c, i * cRow + j), at(0, cRow), factor, left, right, to - from, m - i, n - j);
          }
        }
      }
    }
  }
}

/** Interleaves lines four at a time. A ragged group repeats its first line, and the tile discards those results. */
function pack(packed: usize, source: usize, lineStep: i32, entryStep: i32, lines: i32, depth: i32): void {
  const step = at(0, entryStep);
  for (let i = 0; i < lines; i += 4) {
    let from = at(source, i * lineStep);
    const second = at(0, i + 1 < lines ? lineStep : 0);
    const third = at(0, i + 2 < lines ? 2 * lineStep : 0);
    const fourth = at(0, i + 3 < lines ? 3 * lineStep : 0);
    for (const end = at(packed, 4 * depth); packed < end; packed += 32) {
      store<f64>(packed, load<f64>(from));
      store<f64>(packed, load<f64>(from + second), 8);
      store<f64>(packed, load<f64>(from + third), 16);
      store<f64>(packed, load<f64>(from + fourth), 24);
      from += step;
    }
  }
}

/** A tile of 4 x 4 is the largest whose sums stay in V8's vector registers. */
function addTile(c: usize, step: usize, factor: f64, a: usize, b: usize, depth: i32, rows: i32, columns: i32): void {
  let s00 = f64x2.splat(0);
  let s01 = s00;
  let s10 = s00;
  let s11 = s00;
  let s20 = s00;
  let s21 = s00;
  let s30 = s00;
  let s31 = s00;
  const end = at(a, 4 * depth);
  do {
    const y0 = v128.load(b);
    const y1 = v128.load(b, 16);
    let x = v128.load64_splat(a);
    s00 = f64x2.add(s00, f64x2.mul(x, y0));
    s01 = f64x2.add(s01, f64x2.mul(x, y1));
    x = v128.load64_splat(a, 8);
    s10 = f64x2.add(s10, f64x2.mul(x, y0));
    s11 = f64x2.add(s11, f64x2.mul(x, y1));
    x = v128.load64_splat(a, 16);
    s20 = f64x2.add(s20, f64x2.mul(x, y0));
    s21 = f64x2.add(s21, f64x2.mul(x, y1));
    x = v128.load64_splat(a, 24);
    s30 = f64x2.add(s30, f64x2.mul(x, y0));
    s31 = f64x2.add(s31, f64x2.mul(x, y1));
    a += 32;
    b += 32;
  } while (a < end);
  const scale = f64x2.splat(factor);
  inline.always(addFour(c, f64x2.mul(scale, s00), f64x2.mul(scale, s01), columns));
  if (rows > 1) inline.always(addFour(c + step, f64x2.mul(scale, s10), f64x2.mul(scale, s11), columns));
  if (rows > 2) inline.always(addFour(c + 2 * step, f64x2.mul(scale, s20), f64x2.mul(scale, s21), columns));
  if (rows > 3) inline.always(addFour(c + 3 * step, f64x2.mul(scale, s30), f64x2.mul(scale, s31), columns));
}

function addFour(row: usize, first: v128, second: v128, count: i32): void {
  if (count > 1) v128.store(row, f64x2.add(v128.load(row), first));
  else store<f64>(row, load<f64>(row) + f64x2.extract_lane(first, 0));
  if (count > 3) v128.store(row, f64x2.add(v128.load(row, 16), second), 16);
  else if (count > 2) store<f64>(row, load<f64>(row, 16) + f64x2.extract_lane(second, 0), 16);
}

export function dot(x: usize, y: usize, n: i32): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  for (const end = at(x, n & ~3); x < end; x += 32) {
    even = f64x2.add(even, f64x2.mul(v128.load(x), v128.load(y)));
    odd = f64x2.add(odd, f64x2.mul(v128.load(x, 16), v128.load(y, 16)));
    y += 32;
  }
  let sum = sumLanes(f64x2.add(even, odd));
  for (let i = 0; i < (n & 3); i++) sum += load<f64>(at(x, i)) * load<f64>(at(y, i));
  return sum;
}

/** y += factor x */
export function addScaled(y: usize, factor: f64, x: usize, n: i32): void {
  const scale = f64x2.splat(factor);
  for (const end = at(x, n & ~3); x < end; x += 32) {
    v128.store(y, f64x2.add(v128.load(y), f64x2.mul(scale, v128.load(x))));
    v128.store(y, f64x2.add(v128.load(y, 16), f64x2.mul(scale, v128.load(x, 16))), 16);
    y += 32;
  }
  for (let i = 0; i < (n & 3); i++) store<f64>(at(y, i), load<f64>(at(y, i)) + factor * load<f64>(at(x, i)));
}

/** y = A x, with A of m x n. */
export function multiplyVector(y: usize, a: usize, x: usize, m: i32, n: i32): void {
  for (let i = 0; i < m; i++) store<f64>(at(y, i), inline.always(dot(at(a, i * n), x, n)));
}

/** Copies the lower triangle over the upper one or, with `average`, replaces both by their mean. */
export function symmetrize(a: usize, n: i32, average: bool): void {
  for (let j0 = 0; j0 < n; j0 += 8) {
    for (let i = j0 + 1; i < n; i++) {
      for (let j = j0; j < min(i, j0 + 8); j++) {
        const below = at(a, i * n + j);
        const above = at(a, j * n + i);
        const value = average ? 0.5 * (load<f64>(below) + load<f64>(above)) : load<f64>(below);
        store<f64>(below, value);
        store<f64>(above, value);
      }
    }
  }
}
