import { BLOCK, PANEL_COUNT, ROW_INDEX } from "./layout";
import { at, getAddress, getInt, subtractFrom, sumLanes } from "./memory";
import { firstColumn, rowStart, strideOf } from "./panel";

// Both solves touch one entry past a panel of odd width, times the padding's zero: x has a spare entry at its end.

/** x = inverse(L) x */
export function solveForward(factor: usize, x: usize): void {
  const blocks = getAddress(factor, BLOCK);
  for (let panel = 0, panels = getInt(factor, PANEL_COUNT); panel < panels; panel++) {
    const own = at(x, firstColumn(factor, panel));
    const width = firstColumn(factor, panel + 1) - firstColumn(factor, panel);
    const rows = getAddress(factor, ROW_INDEX) + ((rowStart(factor, panel) as usize) << 2);
    const height = rowStart(factor, panel + 1) - rowStart(factor, panel);
    const block = getAddress(blocks, panel);
    if (width === 1) {
      const value = load<f64>(own);
      for (let i = 1; i < height; i++) subtractFrom(at(x, getInt(rows, i)), value * load<f64>(at(block, i)));
      continue;
    }
    const stride = strideOf(width);
    for (let i = 1; i < width; i++) {
      const row = block + (i as usize) * stride;
      let sum: f64 = 0;
      for (let k = 0; k < i; k++) sum += load<f64>(at(row, k)) * load<f64>(at(own, k));
      subtractFrom(at(own, i), sum);
    }
    for (let i = width; i < height; i += 2) {
      const row0 = block + (i as usize) * stride;
      const row1 = i + 1 < height ? row0 + stride : row0;
      let sum0 = f64x2.splat(0);
      let sum1 = sum0;
      for (let k: usize = 0; k < stride; k += 16) {
        const pair = v128.load(own + k);
        sum0 = f64x2.add(sum0, f64x2.mul(pair, v128.load(row0 + k)));
        sum1 = f64x2.add(sum1, f64x2.mul(pair, v128.load(row1 + k)));
      }
      subtractFrom(at(x, getInt(rows, i)), sumLanes(sum0));
      if (i + 1 < height) subtractFrom(at(x, getInt(rows, i + 1)), sumLanes(sum1));
    }
  }
}

/** x = inverse(L') x */
export function solveBackward(factor: usize, x: usize): void {
  const blocks = getAddress(factor, BLOCK);
  for (let panel = getInt(factor, PANEL_COUNT) - 1; panel >= 0; panel--) {
    const own = at(x, firstColumn(factor, panel));
    const width = firstColumn(factor, panel + 1) - firstColumn(factor, panel);
    const rows = getAddress(factor, ROW_INDEX) + ((rowStart(factor, panel) as usize) << 2);
    const height = rowStart(factor, panel + 1) - rowStart(factor, panel);
    const block = getAddress(blocks, panel);
    if (width === 1) {
      let sum: f64 = 0;
      for (let i = 1; i < height; i++) sum += load<f64>(at(block, i)) * load<f64>(at(x, getInt(rows, i)));
      subtractFrom(own, sum);
      continue;
    }
    const stride = strideOf(width);
    for (let i = width; i < height; i += 2) {
      const paired = i + 1 < height;
      const row0 = block + (i as usize) * stride;
      const row1 = paired ? row0 + stride : row0;
      const value0 = v128.load64_splat(at(x, getInt(rows, i)));
      const value1 = paired ? v128.load64_splat(at(x, getInt(rows, i + 1))) : f64x2.splat(0);
      for (let k: usize = 0; k < stride; k += 16) {
        const sum = f64x2.add(f64x2.mul(value0, v128.load(row0 + k)), f64x2.mul(value1, v128.load(row1 + k)));
        v128.store(own + k, f64x2.sub(v128.load(own + k), sum));
      }
    }
    for (let i = width - 1; i > 0; i--) {
      const row = block + (i as usize) * stride;
      const value = load<f64>(at(own, i));
      for (let k = 0; k < i; k++) subtractFrom(at(own, k), value * load<f64>(at(row, k)));
    }
  }
}
