import type { Analysis } from "./analysis.ts";

/** Wide enough for the kernel to reach its peak, narrow enough for a panel's diagonal block to stay in cache. */
export const MAX_PANEL_WIDTH = 96;

/** Supernodes, cut to at most MAX_PANEL_WIDTH columns. The storage is described in kernels/assembly/layout.ts. */
export interface Panels {
  readonly count: number;
  readonly firstColumn: Int32Array;
  readonly rowStart: Int32Array;
  /** Where each panel's dense block begins, counted in doubles. */
  readonly blockStart: Float64Array;
}

export function rowLength(width: number): number {
  return width === 1 ? 1 : width + (width % 2);
}

/** The share of explicit zeros worth storing to get a panel of this width. */
function paddingAllowed(width: number): number {
  return width <= 4 ? 0.5 : width <= 16 ? 0.3 : 0.1;
}

/** Groups the columns along paths of the elimination tree. */
export function formPanels({ parent, columnCount }: Analysis): Panels {
  const size = parent.length;
  const firstColumn = new Int32Array(size + 1);
  let count = 0;
  let entries = 0;
  for (let begin = 0, end = 1; begin < size; begin = end++) {
    // [begin, end) is a run of columns with exactly the same rows. It joins the panel before it, or starts one.
    let runEntries = columnCount[begin];
    while (
      end < size &&
      end - begin < MAX_PANEL_WIDTH &&
      parent[end - 1] === end &&
      columnCount[end] === columnCount[end - 1] - 1
    ) {
      runEntries += columnCount[end++];
    }
    if (begin > 0 && parent[begin - 1] === begin) {
      const width = end - firstColumn[count - 1];
      const stored = width * (columnCount[end - 1] + (width - 1) / 2);
      if (width <= MAX_PANEL_WIDTH && stored - entries - runEntries <= paddingAllowed(width) * stored) {
        entries += runEntries;
        continue;
      }
    }
    firstColumn[count++] = begin;
    entries = runEntries;
  }
  firstColumn[count] = size;
  const rowStart = new Int32Array(count + 1);
  const blockStart = new Float64Array(count + 1);
  for (let panel = 0; panel < count; panel++) {
    const width = firstColumn[panel + 1] - firstColumn[panel];
    const height = width + columnCount[firstColumn[panel + 1] - 1] - 1;
    rowStart[panel + 1] = rowStart[panel] + height;
    blockStart[panel + 1] = blockStart[panel] + height * rowLength(width);
  }
  return { count, firstColumn: firstColumn.subarray(0, count + 1), rowStart, blockStart };
}

/** Fills in each column's panel, and each panel's rows in ascending order. */
export function listRows(analysis: Analysis, panels: Panels, panelOf: Int32Array, rowIndex: Int32Array): void {
  const { graph, nodeAt, positionOf, parent } = analysis;
  const { firstColumn } = panels;
  for (let panel = 0; panel < panels.count; panel++) {
    for (let k = firstColumn[panel]; k < firstColumn[panel + 1]; k++) panelOf[k] = panel;
  }
  const next = panels.rowStart.slice();
  const lastRow = new Int32Array(panels.count).fill(-1);
  for (let row = 0; row < nodeAt.length; row++) {
    rowIndex[next[panelOf[row]]++] = row;
    lastRow[panelOf[row]] = row;
    for (let p = graph.start[nodeAt[row]]; p < graph.start[nodeAt[row] + 1]; p++) {
      const column = positionOf[graph.index[p]];
      if (column > row) continue;
      for (let panel = panelOf[column]; lastRow[panel] !== row; panel = panelOf[parent[firstColumn[panel + 1] - 1]]) {
        lastRow[panel] = row;
        rowIndex[next[panel]++] = row;
      }
    }
  }
}

/** Writes, for each entry of the analysed triangle, its byte address in blocks that begin at `base`. */
export function locateEntries(
  analysis: Analysis,
  panels: Panels,
  panelOf: Int32Array,
  rowIndex: Int32Array,
  base: number,
  target: Int32Array,
): void {
  const { triangle, positionOf } = analysis;
  const { firstColumn, rowStart, blockStart } = panels;
  for (let j = 0; j < triangle.columns; j++) {
    for (let p = triangle.start[j]; p < triangle.start[j + 1]; p++) {
      const other = positionOf[triangle.index[p]];
      const row = Math.max(other, positionOf[j]);
      const column = Math.min(other, positionOf[j]);
      const panel = panelOf[column];
      // The rows ascend by at least 1 from the panel's first column, which narrows the search from both ends.
      const last = rowStart[panel + 1] - 1;
      let low = Math.max(rowStart[panel], last - (rowIndex[last] - row));
      const high = Math.min(last, rowStart[panel] + row - firstColumn[panel]);
      if (rowIndex[high] === row) low = high;
      for (let span = high - low + 1; span > 1; span -= span >> 1) {
        // A mask in place of a branch, which would be mispredicted half of the time.
        const isNotPast = (rowIndex[low + (span >> 1)] - row - 1) >> 31;
        low += (span >> 1) & isNotPast;
      }
      const length = rowLength(firstColumn[panel + 1] - firstColumn[panel]);
      target[p] = base + 8 * (blockStart[panel] + (low - rowStart[panel]) * length + column - firstColumn[panel]);
    }
  }
}
