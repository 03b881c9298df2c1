import type { SparsePattern } from "../sparse.ts";
import { accumulate } from "../vector.ts";

/** The graph of a symmetric matrix given by one triangle: both directions of each edge, and no loops. */
export function adjacency(triangle: SparsePattern): SparsePattern {
  const size = triangle.columns;
  const start = new Int32Array(size + 1);
  for (let j = 0; j < size; j++) {
    for (let p = triangle.start[j]; p < triangle.start[j + 1]; p++) {
      if (triangle.index[p] === j) continue;
      start[j + 1]++;
      start[triangle.index[p] + 1]++;
    }
  }
  accumulate(start);
  const next = start.slice(0, size);
  const index = new Int32Array(start[size]);
  for (let j = 0; j < size; j++) {
    for (let p = triangle.start[j]; p < triangle.start[j + 1]; p++) {
      const i = triangle.index[p];
      if (i === j) continue;
      index[next[i]++] = j;
      index[next[j]++] = i;
    }
  }
  return { rows: size, columns: size, start, index };
}
