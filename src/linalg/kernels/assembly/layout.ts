/**
 * A factor is a sequence of panels. A panel is a run of columns of L that share their rows, stored dense and row by
 * row, its diagonal block first. Rows are padded with a zero to an even length, so that they load as f64x2 pairs.
 *
 * A factor is known by the address of its header: a table of 32-bit slots, each a count or an array's address.
 * This file is compiled both as AssemblyScript and as TypeScript, so it holds only constants.
 */
export const SIZE = 0;
export const PANEL_COUNT = 1;
export const ENTRY_COUNT = 2;
/** int32 by panel, and one more: its first column. */
export const FIRST_COLUMN = 3;
/** int32 by panel, and one more: where its rows begin in ROW_INDEX. */
export const ROW_START = 4;
export const ROW_INDEX = 5;
/** address by panel, and one more: its dense block. */
export const BLOCK = 6;
/** int32 by column: its panel. */
export const PANEL_OF = 7;
/** f64 by entry of the matrix, and the address in a block where each belongs. */
export const ENTRY_VALUE = 8;
export const ENTRY_TARGET = 9;
/** f64 by column: D, the sign that it should have, and the sum of the magnitudes of the terms that made it. */
export const PIVOT = 10;
export const SIGN = 11;
export const MAGNITUDE = 12;
/** int32 by panel: linked lists of the finished panels that next update each panel, and the row at which they do. */
export const WAITING_HEAD = 13;
export const WAITING_NEXT = 14;
export const NEXT_ROW = 15;
/** Work space of one update. */
export const ROW_ADDRESS = 16;
export const TARGET_ROW = 17;
export const TARGET_COLUMN = 18;
export const SCALED_ROWS = 19;
/** How many pivots the last factorization replaced. */
export const REPLACED_COUNT = 20;
export const HEADER_SLOTS = 21;
