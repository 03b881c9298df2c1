import { type Analysis, analyse } from "./ldl/analysis.ts";
import { PivotedFactor, type Signs } from "./ldl/pivoted-factor.ts";
import { type PreconditionedSystem, Refinement } from "./refinement.ts";
import { nonzeros, type SparseMatrix } from "./sparse.ts";

const SCALING_PASSES = 2;

/**
 * The system of SaddleSystem, for an H that may be indefinite or singular. It is factored with pivoting, and so gives
 * the true inertia. An infinite diagonal entry masks its column or row.
 */
export class IndefiniteSystem implements PreconditionedSystem {
  readonly columnDiagonal: Float64Array;
  readonly rowDiagonal: Float64Array;
  readonly analysis: Analysis;
  factorizations = 0;
  private readonly H: SparseMatrix;
  private readonly A: SparseMatrix;
  private readonly factor: PivotedFactor;
  private readonly refinement: Refinement;
  /** The lower triangle as it was last factored, unscaled and without the shift. */
  private readonly values: Float64Array;
  private readonly masked: Uint8Array;
  /** The factor is of diag(scale) K diag(scale). Each factorization improves the scale that the last one left. */
  private readonly scale: Float64Array;
  private readonly largest: Float64Array;

  constructor(H: SparseMatrix, A: SparseMatrix) {
    const n = A.columns;
    const size = n + A.rows;
    const start = new Int32Array(size + 1);
    const index = new Int32Array(size + nonzeros(A) + nonzeros(H));
    let count = 0;
    for (let j = 0; j < size; j++) {
      index[count++] = j;
      if (j < H.columns)
        for (let p = H.start[j]; p < H.start[j + 1]; p++) if (H.index[p] > j) index[count++] = H.index[p];
      if (j < n) for (let p = A.start[j]; p < A.start[j + 1]; p++) index[count++] = n + A.index[p];
      start[j + 1] = count;
    }
    this.H = H;
    this.A = A;
    this.analysis = analyse({ rows: size, columns: size, start, index: index.subarray(0, count) });
    this.factor = new PivotedFactor(this.analysis);
    this.refinement = new Refinement(size, this);
    this.columnDiagonal = new Float64Array(n);
    this.rowDiagonal = new Float64Array(A.rows);
    this.values = new Float64Array(count);
    this.masked = new Uint8Array(size);
    this.scale = this.refinement.weight;
    this.largest = new Float64Array(size);
  }

  /**
   * Factors the scaled matrix with `rowShift` added to its row diagonal, which lets rows be dependent; `solve` refines
   * that away. Returns the signs that are left over once each row has its negative one: none if H, with the diagonal,
   * is positive definite on the null space of the rows. `negative` is below zero if rows are dependent.
   */
  factorize(rowShift: number): Signs {
    const { masked, values, scale } = this;
    const { start, index } = this.analysis.triangle;
    const n = this.A.columns;
    this.load();
    for (let pass = this.factorizations++ === 0 ? -2 : 0; pass < SCALING_PASSES; pass++) this.rescale();
    const scaled = this.factor.values;
    for (let j = 0; j < masked.length; j++) {
      for (let p = start[j]; p < start[j + 1]; p++) scaled[p] = values[p] * scale[j] * scale[index[p]];
      if (masked[j]) scaled[start[j]] = j < n ? 1 : -1;
      else if (j >= n) scaled[start[j]] -= rowShift;
    }
    const { negative, zero } = this.factor.factorize();
    return { negative: negative - this.A.rows, zero };
  }

  private load(): void {
    const { H, A, values, masked, columnDiagonal, rowDiagonal } = this;
    const { start } = this.analysis.triangle;
    const n = A.columns;
    for (let j = 0; j < n; j++) masked[j] = columnDiagonal[j] === Infinity ? 1 : 0;
    for (let i = 0; i < A.rows; i++) {
      masked[n + i] = rowDiagonal[i] === Infinity ? 1 : 0;
      values[start[n + i]] = masked[n + i] ? 0 : -rowDiagonal[i];
    }
    for (let j = 0; j < n; j++) {
      if (masked[j]) {
        values.fill(0, start[j], start[j + 1]);
        continue;
      }
      let next = start[j];
      values[next++] = columnDiagonal[j];
      for (let p = H.start[j]; j < H.columns && p < H.start[j + 1]; p++) {
        if (H.index[p] === j) values[start[j]] += H.value[p];
        else if (H.index[p] > j) values[next++] = masked[H.index[p]] ? 0 : H.value[p];
      }
      for (let p = A.start[j]; p < A.start[j + 1]; p++) values[next++] = masked[n + A.index[p]] ? 0 : A.value[p];
    }
  }

  /** One of Ruiz's passes. */
  private rescale(): void {
    const { values, scale, largest } = this;
    const { start, index } = this.analysis.triangle;
    largest.fill(0);
    for (let j = 0; j < scale.length; j++) {
      let inColumn = largest[j];
      for (let p = start[j], end = start[j + 1]; p < end; p++) {
        const size = Math.abs(values[p]) * scale[j] * scale[index[p]];
        if (size > inColumn) inColumn = size;
        if (size > largest[index[p]]) largest[index[p]] = size;
      }
      largest[j] = inColumn;
    }
    for (let j = 0; j < scale.length; j++) {
      const next = scale[j] / Math.sqrt(largest[j]);
      scale[j] = next > 1e-100 && next < 1e100 ? next : 1;
    }
  }

  /**
   * Solves, and refines until the scaled residual is within `accuracy` of the scaled right side. Returns that ratio.
   * Entries of `rhs` that belong to masked unknowns are set to zero.
   */
  solve(rhs: Float64Array, solution: Float64Array, accuracy: number = 1e-12, maxSteps: number = 5): number {
    const { masked, scale } = this;
    let squares = 0;
    for (let k = 0; k < rhs.length; k++) {
      if (masked[k]) rhs[k] = 0;
      squares += (rhs[k] * scale[k]) ** 2;
    }
    const size = Math.sqrt(squares);
    return this.refinement.solve(rhs, solution, accuracy * size, maxSteps) / (size || 1);
  }

  precondition(rhs: Float64Array, solution: Float64Array): void {
    const { scale } = this;
    for (let k = 0; k < scale.length; k++) solution[k] = rhs[k] * scale[k];
    this.factor.solve(solution, solution);
    for (let k = 0; k < scale.length; k++) solution[k] *= scale[k];
  }

  multiply(vector: Float64Array, product: Float64Array): void {
    const { values } = this;
    const { start, index } = this.analysis.triangle;
    product.fill(0);
    for (let j = 0; j < product.length; j++) {
      const own = vector[j];
      let sum = values[start[j]] * own;
      for (let p = start[j] + 1, end = start[j + 1]; p < end; p++) {
        sum += values[p] * vector[index[p]];
        product[index[p]] += values[p] * own;
      }
      product[j] += sum;
    }
  }
}
