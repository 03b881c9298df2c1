import { FIRST_COLUMN, ROW_START } from "./layout";
import { at, getAddress, getInt } from "./memory";

export function firstColumn(factor: usize, panel: i32): i32 {
  return getInt(getAddress(factor, FIRST_COLUMN), panel);
}

export function rowStart(factor: usize, panel: i32): i32 {
  return getInt(getAddress(factor, ROW_START), panel);
}

/** The bytes from one row of a panel to the next. A single column is not padded. */
export function strideOf(width: i32): usize {
  return at(0, width === 1 ? 1 : (width + 1) & ~1);
}
