import {
  BLOCK,
  ENTRY_COUNT,
  ENTRY_TARGET,
  ENTRY_VALUE,
  MAGNITUDE,
  NEXT_ROW,
  PANEL_COUNT,
  PANEL_OF,
  PIVOT,
  REPLACED_COUNT,
  ROW_ADDRESS,
  ROW_INDEX,
  SCALED_ROWS,
  SIGN,
  SIZE,
  TARGET_COLUMN,
  TARGET_ROW,
  WAITING_HEAD,
  WAITING_NEXT,
} from "./layout";
import { at, getAddress, getInt, setAddress, setInt, subtractFrom } from "./memory";
import { firstColumn, rowStart, strideOf } from "./panel";
import { STRIP, solveBelowStrip } from "./strip";
import { scaleRows, subtractProduct } from "./update";

/** Clears the factor and scatters the matrix into it. */
export function loadValues(factor: usize): void {
  const panels = getInt(factor, PANEL_COUNT);
  const blocks = getAddress(factor, BLOCK);
  const size = getInt(factor, SIZE);
  memory.fill(getAddress(blocks, 0), 0, getAddress(blocks, panels) - getAddress(blocks, 0));
  memory.fill(getAddress(factor, PIVOT), 0, at(0, size));
  memory.fill(getAddress(factor, MAGNITUDE), 0, at(0, size));
  memory.fill(getAddress(factor, WAITING_HEAD), 0xff, (panels as usize) << 2);
  setInt(factor, REPLACED_COUNT, 0);
  const values = getAddress(factor, ENTRY_VALUE);
  const targets = getAddress(factor, ENTRY_TARGET);
  for (let p = 0, count = getInt(factor, ENTRY_COUNT); p < count; p++) {
    subtractFrom(getAddress(targets, p), -load<f64>(at(values, p)));
  }
}

/**
 * Left-looking LDL' from panel `from` on. Returns the panel to resume at once about `workLimit` multiplications are
 * done, or the number of panels when the factor is complete. For the pivot rule see `PivotRule` in ldl/factor.ts.
 */
export function factorPanels(
  factor: usize,
  from: i32,
  workLimit: f64,
  tiny: f64,
  replacement: f64,
  forceSigns: bool,
): i32 {
  const panels = getInt(factor, PANEL_COUNT);
  const head = getAddress(factor, WAITING_HEAD);
  const rowIndex = getAddress(factor, ROW_INDEX);
  const rowAddress = getAddress(factor, ROW_ADDRESS);
  const magnitude = getAddress(factor, MAGNITUDE);
  let work: f64 = 0;
  for (let panel = from; panel < panels; panel++) {
    const first = firstColumn(factor, panel);
    const width = firstColumn(factor, panel + 1) - first;
    const begin = rowStart(factor, panel);
    const height = rowStart(factor, panel + 1) - begin;
    const block = getAddress(getAddress(factor, BLOCK), panel);
    const stride = strideOf(width);
    for (let j = 0; j < width; j++) {
      const size = abs(load<f64>(at(block + (j as usize) * stride, j)));
      store<f64>(at(magnitude, first + j), max(size, load<f64>(at(magnitude, first + j))));
    }
    if (getInt(head, panel) >= 0) {
      for (let i = 0; i < height; i++)
        setAddress(rowAddress, getInt(rowIndex, begin + i), block + (i as usize) * stride);
    }
    for (let source = getInt(head, panel); source >= 0; source = getInt(head, panel)) {
      if (work > workLimit) return panel;
      setInt(head, panel, getInt(getAddress(factor, WAITING_NEXT), source));
      work += applyUpdate(factor, source, first, first + width);
    }
    finishPanel(factor, block, first, width, begin, height, tiny, replacement, forceSigns);
    awaitNextTarget(factor, panel, begin + width);
    work += (height as f64) * (width as f64) * (width as f64);
  }
  return panels;
}

/** Files a finished panel under the panel that holds its row at `position`, if it has that many rows. */
function awaitNextTarget(factor: usize, panel: i32, position: i32): void {
  if (position === rowStart(factor, panel + 1)) return;
  const head = getAddress(factor, WAITING_HEAD);
  const target = getInt(getAddress(factor, PANEL_OF), getInt(getAddress(factor, ROW_INDEX), position));
  setInt(getAddress(factor, NEXT_ROW), panel, position);
  setInt(getAddress(factor, WAITING_NEXT), panel, getInt(head, target));
  setInt(head, target, panel);
}

/** Subtracts L D L' of the panel `source` from the columns [first, end). Returns the number of multiplications. */
function applyUpdate(factor: usize, source: i32, first: i32, end: i32): f64 {
  const position = getInt(getAddress(factor, NEXT_ROW), source);
  const rows = getAddress(factor, ROW_INDEX) + ((position as usize) << 2);
  const height = rowStart(factor, source + 1) - position;
  const width = firstColumn(factor, source + 1) - firstColumn(factor, source);
  const stride = strideOf(width);
  const block =
    getAddress(getAddress(factor, BLOCK), source) + ((position - rowStart(factor, source)) as usize) * stride;
  const pivots = at(getAddress(factor, PIVOT), firstColumn(factor, source));
  const rowAddress = getAddress(factor, ROW_ADDRESS);
  const targetColumn = getAddress(factor, TARGET_COLUMN);
  let columns = 0;
  for (; columns < height && getInt(rows, columns) < end; columns++) {
    setAddress(targetColumn, columns, at(0, getInt(rows, columns) - first));
  }
  if (width === 1) {
    for (let j = 0; j < columns; j++) {
      const weight = load<f64>(at(block, j)) * load<f64>(pivots);
      if (weight === 0) continue;
      const offset = getAddress(targetColumn, j);
      for (let i = j; i < height; i++) {
        subtractFrom(getAddress(rowAddress, getInt(rows, i)) + offset, weight * load<f64>(at(block, i)));
      }
    }
  } else {
    const targetRow = getAddress(factor, TARGET_ROW);
    const scaled = getAddress(factor, SCALED_ROWS);
    for (let i = 0; i < height; i++) setAddress(targetRow, i, getAddress(rowAddress, getInt(rows, i)));
    scaleRows(scaled, block, stride, columns, stride, pivots);
    subtractProduct(block, stride, height, scaled, stride, columns, stride, targetRow, targetColumn);
  }
  awaitNextTarget(factor, source, position + columns);
  return (height as f64) * (columns as f64) * (width as f64);
}

/** The dense LDL' of a panel that has received all its updates, strip by strip. */
function finishPanel(
  factor: usize,
  block: usize,
  first: i32,
  width: i32,
  begin: i32,
  height: i32,
  tiny: f64,
  replacement: f64,
  forceSigns: bool,
): void {
  const stride = strideOf(width);
  const pivots = at(getAddress(factor, PIVOT), first);
  const rows = getAddress(factor, ROW_INDEX) + ((begin as usize) << 2);
  const magnitude = getAddress(factor, MAGNITUDE);
  const scratch = getAddress(factor, SCALED_ROWS);
  for (let strip = 0; strip < width; strip += STRIP) {
    const end = min(strip + STRIP, width);
    if (strip > 0) updateStrip(factor, block + (strip as usize) * stride, stride, height - strip, strip, end, pivots);
    for (let j = strip; j < end; j++) {
      const pivotRow = block + (j as usize) * stride;
      let pivot = load<f64>(at(pivotRow, j));
      for (let k = strip; k < j; k++) {
        const entry = load<f64>(at(pivotRow, k));
        store<f64>(at(scratch, k), entry * load<f64>(at(pivots, k)));
        pivot -= entry * load<f64>(at(scratch, k));
      }
      const sign = load<f64>(at(getAddress(factor, SIGN), first + j));
      const size = load<f64>(at(magnitude, first + j));
      if (!((forceSigns ? sign * pivot : abs(pivot)) > tiny * size)) {
        pivot = sign * replacement * (size > 0 ? size : 1);
        setInt(factor, REPLACED_COUNT, getInt(factor, REPLACED_COUNT) + 1);
      }
      store<f64>(at(pivots, j), pivot);
      const inverse = 1 / pivot;
      for (let i = j + 1; i < end; i++) {
        const row = block + (i as usize) * stride;
        let sum = load<f64>(at(row, j));
        for (let k = strip; k < j; k++) sum -= load<f64>(at(row, k)) * load<f64>(at(scratch, k));
        store<f64>(at(row, j), sum * inverse);
        subtractFrom(at(magnitude, getInt(rows, i)), -abs(sum * sum * inverse));
      }
    }
    const corner = at(block + (strip as usize) * stride, strip);
    const below = rows + ((end as usize) << 2);
    solveBelowStrip(corner, stride, end - strip, height - end, at(pivots, strip), below, magnitude);
  }
}

/** Subtracts from the columns [strip, end) of the given rows what the panel's earlier columns contribute. */
function updateStrip(
  factor: usize,
  rows: usize,
  stride: usize,
  height: i32,
  strip: i32,
  end: i32,
  pivots: usize,
): void {
  const targetRow = getAddress(factor, TARGET_ROW);
  const targetColumn = getAddress(factor, TARGET_COLUMN);
  const scaled = getAddress(factor, SCALED_ROWS);
  const length = at(0, strip);
  for (let i = 0; i < height; i++) setAddress(targetRow, i, rows + (i as usize) * stride);
  for (let j = strip; j < end; j++) setAddress(targetColumn, j - strip, at(0, j));
  scaleRows(scaled, rows, stride, end - strip, length, pivots);
  subtractProduct(rows, stride, height, scaled, length, end - strip, length, targetRow, targetColumn);
}
