import { at } from "./memory";
import { addProduct, addScaled, dot, LOWER_RESULT, RIGHT_LOWER } from "./product";

/** Each routine halves its matrix, and leaves the bulk to `addProduct`, until it is this narrow. */
const NARROW = 8;

function half(n: i32): i32 {
  return ((n >> 1) + 3) & ~3;
}

/**
 * Overwrites A by its lower Cholesky factor. A pivot that is not above floors[j] is a failure if `floors` is null, when
 * the floor is 0, and otherwise is made infinite, which drops its row and column. Returns the number of such pivots.
 */
export function cholesky(a: usize, n: i32, floors: usize, scratch: usize): i32 {
  const dropped = factorColumns(a, n, n, n, floors, scratch);
  for (let i = 0; i < n - 1; i++) memory.fill(at(a, i * n + i + 1), 0, at(0, n - i - 1));
  return dropped;
}

function factorColumns(a: usize, step: i32, rows: i32, width: i32, floors: usize, scratch: usize): i32 {
  if (width <= NARROW) return factorNarrow(a, step, rows, width, floors);
  const h = half(width);
  const dropped = factorColumns(a, step, rows, h, floors, scratch);
  if (dropped > 0 && floors === 0) return dropped;
  const below = at(a, h * step);
  addProduct(at(below, h), step, -1, below, step, 1, below, 1, step, rows - h, width - h, h, LOWER_RESULT, scratch);
  return dropped + factorColumns(at(below, h), step, rows - h, width - h, floors === 0 ? 0 : at(floors, h), scratch);
}

function factorNarrow(a: usize, step: i32, rows: i32, width: i32, floors: usize): i32 {
  let dropped = 0;
  for (let j = 0; j < width; j++) {
    const pivotRow = at(a, j * step);
    let pivot = load<f64>(at(pivotRow, j)) - dot(pivotRow, pivotRow, j);
    if (!(pivot > (floors === 0 ? 0 : load<f64>(at(floors, j))))) {
      if (floors === 0) return 1;
      pivot = Infinity;
      dropped++;
    }
    const root = Math.sqrt(pivot);
    store<f64>(at(pivotRow, j), root);
    for (let i = j + 1; i < rows; i++) {
      const row = at(a, i * step);
      store<f64>(at(row, j), (load<f64>(at(row, j)) - inline.always(dot(row, pivotRow, j))) / root);
    }
  }
  return dropped;
}

/** B = L^-1 B, with L of order n and B of n x columns. */
export function solveLower(l: usize, lStep: i32, b: usize, bStep: i32, n: i32, columns: i32, scratch: usize): void {
  if (n > NARROW) {
    const h = half(n);
    const below = at(b, h * bStep);
    solveLower(l, lStep, b, bStep, h, columns, scratch);
    addProduct(below, bStep, -1, at(l, h * lStep), lStep, 1, b, bStep, 1, n - h, columns, h, 0, scratch);
    solveLower(at(l, h * lStep + h), lStep, below, bStep, n - h, columns, scratch);
    return;
  }
  for (let i = 0; i < n; i++) {
    const row = at(b, i * bStep);
    for (let j = 0; j < i; j++) addScaled(row, -load<f64>(at(l, i * lStep + j)), at(b, j * bStep), columns);
    const inverse = 1 / load<f64>(at(l, i * lStep + i));
    for (let j = 0; j < columns; j++) store<f64>(at(row, j), load<f64>(at(row, j)) * inverse);
  }
}

/** W = L^-1, where W holds the identity on entry. */
export function invertLower(w: usize, l: usize, step: i32, n: i32, scratch: usize): void {
  if (n <= NARROW) {
    solveLower(l, step, w, step, n, n, scratch);
    return;
  }
  const h = half(n);
  const corner = h * step + h;
  invertLower(w, l, step, h, scratch);
  addProduct(at(w, h * step), step, -1, at(l, h * step), step, 1, w, step, 1, n - h, h, h, RIGHT_LOWER, scratch);
  solveLower(at(l, corner), step, at(w, h * step), step, n - h, h, scratch);
  invertLower(at(w, corner), at(l, corner), step, n - h, scratch);
}

/** x = L^-1 x */
export function substituteForward(l: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) {
    const row = at(l, i * n);
    store<f64>(at(x, i), (load<f64>(at(x, i)) - inline.always(dot(row, x, i))) / load<f64>(at(row, i)));
  }
}

/** x = L'^-1 x */
export function substituteBackward(l: usize, x: usize, n: i32): void {
  for (let i = n - 1; i >= 0; i--) {
    const row = at(l, i * n);
    const value = load<f64>(at(x, i)) / load<f64>(at(row, i));
    store<f64>(at(x, i), value);
    inline.always(addScaled(x, -value, row, i));
  }
}
