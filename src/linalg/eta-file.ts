import { lengthened } from "./vector.ts";

/** An entry below this, in a matrix scaled to entries near 1, is what cancellation left of a zero. */
export const NEGLIGIBLE = 1e-30;

/**
 * A product of elementary matrices, each the identity but for one column, which is given by its pivot and its other
 * entries. Triangular factors and the updates of a basis are all of this form.
 */
export class EtaFile {
  count = 0;
  entries = 0;
  private row = new Int32Array(64);
  private inversePivot = new Float64Array(64);
  private start = new Int32Array(65);
  private index = new Int32Array(1024);
  private value = new Float64Array(1024);

  clear(): void {
    this.count = this.entries = 0;
  }

  /** Adds an entry to the column that the next `close` ends. */
  add(row: number, value: number): void {
    if (this.entries === this.index.length) {
      this.index = lengthened(this.index, 2 * this.entries);
      this.value = lengthened(this.value, 2 * this.entries);
    }
    this.index[this.entries] = row;
    this.value[this.entries++] = value;
  }

  close(row: number, pivot: number): void {
    if (pivot === 1 && this.entries === this.start[this.count]) return;
    if (this.count === this.row.length) {
      this.row = lengthened(this.row, 2 * this.count);
      this.inversePivot = lengthened(this.inversePivot, 2 * this.count);
      this.start = lengthened(this.start, 2 * this.count + 1);
    }
    this.row[this.count] = row;
    this.inversePivot[this.count] = 1 / pivot;
    this.start[++this.count] = this.entries;
  }

  /** Applies the inverses of the factors to x, from the first to the last (order 1) or the other way (order -1). */
  solve(x: Float64Array, order: 1 | -1): void {
    const { count, row, inversePivot, start, index, value } = this;
    for (let left = count, k = order > 0 ? 0 : count - 1; left > 0; left--, k += order) {
      if (Math.abs(x[row[k]]) <= NEGLIGIBLE) continue;
      const amount = x[row[k]] * inversePivot[k];
      x[row[k]] = amount;
      for (let p = start[k], end = start[k + 1]; p < end; p++) x[index[p]] -= amount * value[p];
    }
  }

  /** The same with their transposes. */
  solveTransposed(x: Float64Array, order: 1 | -1): void {
    const { count, row, inversePivot, start, index, value } = this;
    for (let left = count, k = order > 0 ? 0 : count - 1; left > 0; left--, k += order) {
      let sum = x[row[k]];
      for (let p = start[k], end = start[k + 1]; p < end; p++) sum -= value[p] * x[index[p]];
      x[row[k]] = sum * inversePivot[k];
    }
  }
}
