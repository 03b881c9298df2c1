import { getAddress, subtractFrom, sumLanes } from "./memory";

/**
 * C -= A B' on and below the diagonal, where A and B are stored by rows of even length, and entry (i, j) of C lies
 * at targetRow[i] + targetColumn[j]. Entries just above the diagonal may be written too. Lengths are in bytes.
 *
 * A tile is 4 x 2 dot products. Eight sums, six operands and a product fill the fifteen vector registers that V8 has
 * on x64; a larger tile spills a sum to memory and runs at half the speed.
 */
export function subtractProduct(
  a: usize,
  aStride: usize,
  aRows: i32,
  b: usize,
  bStride: usize,
  bRows: i32,
  length: usize,
  targetRow: usize,
  targetColumn: usize,
): void {
  for (let i = 0; i < aRows; i += 4) {
    // A ragged tile repeats its first row and discards the results.
    const a0 = a + (i as usize) * aStride;
    const a1 = i + 1 < aRows ? a0 + aStride : a0;
    const a2 = i + 2 < aRows ? a1 + aStride : a0;
    const a3 = i + 3 < aRows ? a2 + aStride : a0;
    const columns = min(bRows, i + 4);
    for (let j = 0; j < columns; j += 2) {
      const paired = j + 1 < columns;
      const b0 = b + (j as usize) * bStride;
      const b1 = paired ? b0 + bStride : b0;
      let s00 = f64x2.splat(0);
      let s01 = s00;
      let s10 = s00;
      let s11 = s00;
      let s20 = s00;
      let s21 = s00;
      let s30 = s00;
      let s31 = s00;
      let k: usize = 0;
      do {
        const y0 = v128.load(b0 + k);
        const y1 = v128.load(b1 + k);
        let x = v128.load(a0 + k);
        s00 = f64x2.add(s00, f64x2.mul(x, y0));
        s01 = f64x2.add(s01, f64x2.mul(x, y1));
        x = v128.load(a1 + k);
        s10 = f64x2.add(s10, f64x2.mul(x, y0));
        s11 = f64x2.add(s11, f64x2.mul(x, y1));
        x = v128.load(a2 + k);
        s20 = f64x2.add(s20, f64x2.mul(x, y0));
        s21 = f64x2.add(s21, f64x2.mul(x, y1));
        x = v128.load(a3 + k);
        s30 = f64x2.add(s30, f64x2.mul(x, y0));
        s31 = f64x2.add(s31, f64x2.mul(x, y1));
        k += 16;
      } while (k < length);
      const column0 = getAddress(targetColumn, j);
      const column1 = paired ? getAddress(targetColumn, j + 1) : column0;
      inline.always(subtractPair(getAddress(targetRow, i), column0, column1, s00, s01));
      if (i + 1 < aRows) inline.always(subtractPair(getAddress(targetRow, i + 1), column0, column1, s10, s11));
      if (i + 2 < aRows) inline.always(subtractPair(getAddress(targetRow, i + 2), column0, column1, s20, s21));
      if (i + 3 < aRows) inline.always(subtractPair(getAddress(targetRow, i + 3), column0, column1, s30, s31));
    }
  }
}

function subtractPair(row: usize, column0: usize, column1: usize, sum0: v128, sum1: v128): void {
  subtractFrom(row + column0, sumLanes(sum0));
  if (column1 !== column0) subtractFrom(row + column1, sumLanes(sum1));
}

/** Copies rows of even length, each multiplied entry by entry with `factors`, into a packed block. */
export function scaleRows(packed: usize, source: usize, stride: usize, rows: i32, length: usize, factors: usize): void {
  for (let i = 0; i < rows; i++) {
    const from = source + (i as usize) * stride;
    const to = packed + (i as usize) * length;
    for (let k: usize = 0; k < length; k += 16)
      v128.store(to + k, f64x2.mul(v128.load(from + k), v128.load(factors + k)));
  }
}
