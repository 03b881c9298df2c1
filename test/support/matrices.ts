import { Triplets } from "../../src/linalg/sparse.ts";

export function sparse(rows, columns = rows[0].length) {
  const entries = new Triplets();
  for (const [i, row] of rows.entries()) for (const [j, value] of row.entries()) entries.add(i, j, value);
  return entries.toMatrix(rows.length, columns);
}
