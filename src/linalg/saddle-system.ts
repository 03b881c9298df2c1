import { checkpoint, requireMemory } from "./budget.ts";
import { type Analysis, analyse } from "./ldl/analysis.ts";
import { type Inertia, LdlFactor, type PivotRule } from "./ldl/factor.ts";
import { type PreconditionedSystem, Refinement } from "./refinement.ts";
import { nonzeros, type SparseMatrix, transpose } from "./sparse.ts";
import { positionsIn, positionsWhere } from "./vector.ts";

/** Which columns stay in the factored matrix, whose unknowns are these columns and then the rows. */
interface Layout {
  readonly kept: Int32Array;
  /** By column: its place among the kept ones, or -1 if it is eliminated. */
  readonly placeOf: Int32Array;
  readonly analysis: Analysis;
}

/**
 * The system
 *
 *     [ H + diag(columnDiagonal)        A'          ] [ u ]   [ f ]
 *     [ A                        -diag(rowDiagonal) ] [ v ] = [ g ]
 *
 * on a pattern that is analysed once. H is symmetric and stored in full. The values of H and A and the two diagonals
 * may change between factorizations. An infinite diagonal entry masks its column or row: that unknown is zero.
 *
 * Columns in which H is diagonal are eliminated first, which gives the normal equations, unless keeping the dense
 * ones, or all, makes a cheaper factor. The factor is of a regularized matrix; `solve` refines against the exact one.
 */
export class SaddleSystem implements PreconditionedSystem {
  readonly columnDiagonal: Float64Array;
  readonly rowDiagonal: Float64Array;
  readonly refinement: Refinement;
  readonly factor: LdlFactor;
  private readonly H: SparseMatrix;
  private readonly A: SparseMatrix;
  /** A by rows, as columns and positions in A. */
  private readonly byRow: SparseMatrix;
  private readonly positionInA: Int32Array;
  private readonly layout: Layout;
  /** Of an eliminated column, the inverse of its pivot; of a kept one, 1; of a masked one, 0. */
  private readonly weight: Float64Array;
  private readonly reduced: Float64Array;

  constructor(H: SparseMatrix, A: SparseMatrix) {
    this.H = H;
    this.A = A;
    this.positionInA = new Int32Array(nonzeros(A));
    this.byRow = transpose(A, this.positionInA);
    this.layout = this.chooseLayout();
    this.factor = new LdlFactor(this.layout.analysis, this.layout.kept.length);
    this.columnDiagonal = new Float64Array(A.columns);
    this.rowDiagonal = new Float64Array(A.rows);
    this.weight = new Float64Array(A.columns);
    this.reduced = new Float64Array(this.layout.kept.length + A.rows);
    this.refinement = new Refinement(A.columns + A.rows, this);
  }

  /** Whether the factored matrix is the definite one of the normal equations. */
  get isNormal(): boolean {
    return this.layout.kept.length === 0;
  }

  private chooseLayout(): Layout {
    const { H, A } = this;
    const length = (j: number): number => A.start[j + 1] - A.start[j];
    const isCoupled = (j: number): boolean => H.start[j + 1] - H.start[j] > (H.index[H.start[j]] === j ? 1 : 0);
    const layoutKeeping = (longerThan: number): Layout => {
      const kept = positionsWhere(A.columns, (j) => length(j) > longerThan || isCoupled(j));
      const placeOf = positionsIn(kept, A.columns);
      return { kept, placeOf, analysis: analyse(this.reducedPattern(kept, placeOf)) };
    };
    const dense = Math.max(40, 10 * (nonzeros(A) / A.columns));
    let longest = 0;
    let assembly = 0;
    for (let j = 0; j < A.columns; j++) {
      longest = Math.max(longest, length(j));
      assembly += length(j) ** 2;
    }
    // The normal equations are the more stable, so another layout must be much cheaper, and the cost must matter.
    const formable = longest <= Math.max(dense, 2000) || assembly >= A.rows ** 3 / 8;
    const worthwhile = 2000 * (nonzeros(A) + nonzeros(H) + 1000);
    // A dense column alone makes them cost this much, which may spare their analysis.
    const atLeast = longest ** 3 / 3;
    const sparing = longest > dense && (!formable || atLeast > worthwhile) ? layoutKeeping(dense) : undefined;
    let best = sparing && (!formable || 3 * sparing.analysis.flops < atLeast) ? sparing : layoutKeeping(Infinity);
    for (const longerThan of best !== sparing && longest > dense ? [dense, 1] : [1]) {
      if (best.analysis.flops < worthwhile) break;
      const other = (longerThan === dense && sparing) || layoutKeeping(longerThan);
      if (3 * other.analysis.flops < best.analysis.flops) best = other;
    }
    return best;
  }

  /** The lower triangle of the factored matrix. Each column begins with its diagonal entry. */
  private reducedPattern(
    kept: Int32Array,
    placeOf: Int32Array,
  ): { rows: number; columns: number; start: Int32Array; index: Int32Array } {
    const { H, A, byRow, positionInA } = this;
    const size = kept.length + A.rows;
    const start = new Int32Array(size + 1);
    let index = new Int32Array(2 * size + nonzeros(A) + nonzeros(H));
    let count = 0;
    kept.forEach((j, place) => {
      index[count++] = place;
      for (let p = H.start[j]; p < H.start[j + 1]; p++) if (H.index[p] > j) index[count++] = placeOf[H.index[p]];
      for (let p = A.start[j]; p < A.start[j + 1]; p++) index[count++] = kept.length + A.index[p];
      start[place + 1] = count;
    });
    const seenIn = new Int32Array(A.rows).fill(-1);
    for (let i = 0; i < A.rows; i++) {
      if (i % 64 === 0) checkpoint();
      if (count + A.rows > index.length) {
        requireMemory(`The normal equations of order ${A.rows}`, 32 * count);
        const larger = new Int32Array(2 * index.length);
        larger.set(index);
        index = larger;
      }
      index[count++] = kept.length + i;
      for (let q = byRow.start[i]; q < byRow.start[i + 1]; q++) {
        const j = byRow.index[q];
        if (placeOf[j] >= 0) continue;
        for (let p = positionInA[q] + 1; p < A.start[j + 1]; p++) {
          if (seenIn[A.index[p]] === i) continue;
          seenIn[A.index[p]] = i;
          index[count++] = kept.length + A.index[p];
        }
      }
      start[kept.length + i + 1] = count;
    }
    return { rows: size, columns: size, start, index: index.subarray(0, count) };
  }

  /**
   * Factors the matrix with `columnShift` added to the column diagonal and `rowShift` to the row diagonal. The inertia
   * is that of the whole system, in which a masked column counts as positive and a masked row as negative.
   */
  factorize(columnShift: number, rowShift: number, rule: PivotRule): Inertia {
    const { H, A, weight, columnDiagonal, rowDiagonal } = this;
    const { kept, placeOf, analysis } = this.layout;
    const { values } = this.factor;
    let negative = 0;
    for (let j = 0; j < A.columns; j++) {
      const masked = columnDiagonal[j] === Infinity;
      if (masked || placeOf[j] >= 0) weight[j] = masked ? 0 : 1;
      else weight[j] = 1 / (columnDiagonal[j] + columnShift + (H.start[j + 1] > H.start[j] ? H.value[H.start[j]] : 0));
      if (weight[j] < 0) negative++;
    }
    for (let place = 0; place < kept.length; place++) {
      const j = kept[place];
      const first = analysis.triangle.start[place];
      let next = first + 1;
      let diagonal = columnDiagonal[j] + columnShift;
      for (let p = H.start[j]; p < H.start[j + 1]; p++) {
        if (H.index[p] === j) diagonal += H.value[p];
        else if (H.index[p] > j) values[next++] = H.value[p] * weight[j] * weight[H.index[p]];
      }
      for (let p = A.start[j]; p < A.start[j + 1]; p++)
        values[next++] = rowDiagonal[A.index[p]] === Infinity ? 0 : A.value[p] * weight[j];
      values[first] = weight[j] === 0 ? 1 : diagonal;
    }
    this.assembleRows(rowShift);
    const inertia = this.factor.factorize(rule);
    negative += inertia.negative;
    return { positive: A.rows + A.columns - negative, negative, replaced: inertia.replaced };
  }

  /** -(diag(rowDiagonal) + A W A') over the eliminated columns, one column at a time in a dense accumulator. */
  private assembleRows(rowShift: number): void {
    const { A, byRow, positionInA, weight, rowDiagonal } = this;
    const { kept, placeOf, analysis } = this.layout;
    const { start, index } = analysis.triangle;
    const { values } = this.factor;
    const { index: rowOf, value: entry } = A;
    const offset = kept.length;
    const sum = this.reduced.fill(0);
    for (let i = 0; i < A.rows; i++) {
      if (i % 256 === 255) checkpoint();
      const first = start[offset + i];
      if (rowDiagonal[i] === Infinity) {
        values.fill(0, first, start[offset + i + 1]);
        values[first] = -1;
        continue;
      }
      for (let q = byRow.start[i]; q < byRow.start[i + 1]; q++) {
        const j = byRow.index[q];
        if (placeOf[j] >= 0 || weight[j] === 0) continue;
        const factor = entry[positionInA[q]] * weight[j];
        for (let p = positionInA[q], end = A.start[j + 1]; p < end; p++) sum[rowOf[p]] -= factor * entry[p];
      }
      for (let p = first, end = start[offset + i + 1]; p < end; p++) {
        const other = index[p] - offset;
        values[p] = rowDiagonal[other] === Infinity ? 0 : sum[other];
        sum[other] = 0;
      }
      values[first] -= rowDiagonal[i] + rowShift;
    }
  }

  /** `rhs` is (f, g) and `solution` is (u, v). Entries of `rhs` that belong to masked unknowns are set to zero. */
  solve(rhs: Float64Array, solution: Float64Array, target: number, maxSteps: number): number {
    this.mask(rhs);
    if (maxSteps > 0) return this.refinement.solve(rhs, solution, target, maxSteps);
    this.precondition(rhs, solution);
    return 0;
  }

  private mask(vector: Float64Array): void {
    const { rows, columns } = this.A;
    for (let j = 0; j < columns; j++) if (this.weight[j] === 0) vector[j] = 0;
    for (let i = 0; i < rows; i++) if (this.rowDiagonal[i] === Infinity) vector[columns + i] = 0;
  }

  precondition(rhs: Float64Array, solution: Float64Array): void {
    const { weight, reduced, rowDiagonal } = this;
    const { rows, columns, start, index, value } = this.A;
    const { kept, placeOf } = this.layout;
    const offset = kept.length;
    for (let i = 0; i < rows; i++) reduced[offset + i] = rhs[columns + i];
    for (let j = 0; j < columns; j++) {
      const weighted = weight[j] * rhs[j];
      if (placeOf[j] >= 0) reduced[placeOf[j]] = weighted;
      else for (let p = start[j], end = start[j + 1]; p < end; p++) reduced[offset + index[p]] -= value[p] * weighted;
    }
    for (let i = 0; i < rows; i++) if (rowDiagonal[i] === Infinity) reduced[offset + i] = 0;
    this.factor.solve(reduced, reduced);
    for (let i = 0; i < rows; i++) solution[columns + i] = reduced[offset + i];
    for (let j = 0; j < columns; j++) {
      if (placeOf[j] >= 0) {
        solution[j] = reduced[placeOf[j]];
        continue;
      }
      let remainder = rhs[j];
      for (let p = start[j], end = start[j + 1]; p < end; p++) remainder -= value[p] * reduced[offset + index[p]];
      solution[j] = weight[j] * remainder;
    }
  }

  multiply(vector: Float64Array, product: Float64Array): void {
    const { H, weight, columnDiagonal, rowDiagonal } = this;
    const { rows, columns, start, index, value } = this.A;
    for (let i = 0; i < rows; i++) product[columns + i] = -rowDiagonal[i] * vector[columns + i];
    for (let j = 0; j < columns; j++) {
      if (weight[j] === 0) continue;
      const u = vector[j];
      let sum = columnDiagonal[j] * u;
      for (let p = H.start[j], end = H.start[j + 1]; p < end; p++) sum += H.value[p] * vector[H.index[p]];
      for (let p = start[j], end = start[j + 1]; p < end; p++) {
        sum += value[p] * vector[columns + index[p]];
        product[columns + index[p]] += value[p] * u;
      }
      product[j] = sum;
    }
    this.mask(product);
  }
}
