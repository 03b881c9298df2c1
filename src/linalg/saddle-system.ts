import { type Arena, combinedRoom, NO_ROOM, type Room } from "./kernels/arena.ts";
import { type Inertia, LdlFactor, type PivotRule } from "./ldl/factor.ts";
import { type PreconditionedSystem, Refinement } from "./refinement.ts";
import { chooseLayout } from "./saddle-layout.ts";
import { SaddleBlocks } from "./simd/saddle-blocks.ts";
import { diagonalOf, nonzeros, type SparseMatrix } from "./sparse.ts";

/** A vector with a part for the columns and a part for the rows. */
export class SplitVector {
  readonly whole: Float64Array;
  readonly columns: Float64Array;
  readonly rows: Float64Array;

  constructor(arena: Arena, columns: number, rows: number) {
    this.whole = arena.doubles(columns + rows);
    this.columns = this.whole.subarray(0, columns);
    this.rows = this.whole.subarray(columns);
  }
}

/**
 * The system
 *
 *     [ H + diag(columnDiagonal)        A'          ] [ u ]   [ f ]
 *     [ A                        -diag(rowDiagonal) ] [ v ] = [ g ]
 *
 * on a pattern that is analysed once. H is symmetric and stored in full. The two diagonals may change between
 * factorizations. An infinite diagonal entry masks its column or row: that unknown is zero.
 *
 * Columns are eliminated first where that is cheap, which with all of them gives the normal equations. The factor is
 * of a regularized matrix; `solve` refines against the exact one.
 */
export class SaddleSystem implements PreconditionedSystem {
  readonly columnDiagonal: Float64Array;
  readonly rowDiagonal: Float64Array;
  readonly refinement: Refinement;
  readonly factor: LdlFactor;
  readonly arena: Arena;
  readonly blocks: SaddleBlocks;
  private readonly H: SparseMatrix;
  private readonly A: SparseMatrix;
  /** The columns that stay in the factored matrix, whose unknowns are these and then the rows. */
  private readonly kept: Int32Array;
  /** The diagonal of H, and infinity for a kept column. */
  private readonly curvature: Float64Array;
  private readonly keptCurvature: Float64Array;
  /** The inverse of each eliminated column's pivot. It is zero for a kept or a masked column. */
  private readonly weight: Float64Array;
  private readonly assembleRows: () => void;
  /** The masked unknowns of the last factorization, as positions in (u, v). */
  private readonly masked: Int32Array;
  private maskedCount = 0;
  private areKeptColumnsCurrent = false;
  private readonly input: SplitVector;
  private readonly output: SplitVector;
  private readonly reduced: SplitVector;

  /** `room` is left in the arena for the owner's vectors. */
  constructor(H: SparseMatrix, A: SparseMatrix, room: Room = NO_ROOM) {
    const { rows: m, columns: n } = A;
    const { kept, analysis } = chooseLayout(H, A);
    const { triangle } = analysis;
    const own = { bytes: 52 * (n + m) + 4 * nonzeros(triangle) + 4, arrays: 10 };
    this.factor = new LdlFactor(analysis, kept.length, combinedRoom(own, room, SaddleBlocks.room(H, A)));
    const { arena, values } = this.factor;
    this.H = H;
    this.A = A;
    this.kept = kept;
    this.arena = arena;
    this.blocks = new SaddleBlocks(arena, H, A);
    this.columnDiagonal = arena.doubles(n);
    this.rowDiagonal = arena.doubles(m);
    this.weight = arena.doubles(n);
    this.masked = arena.integers(n + m);
    this.input = new SplitVector(arena, n, m);
    this.output = new SplitVector(arena, n, m);
    this.reduced = new SplitVector(arena, kept.length, m);
    this.curvature = diagonalOf(H);
    this.keptCurvature = new Float64Array(kept.length);
    for (let place = 0; place < kept.length; place++) {
      this.keptCurvature[place] = this.curvature[kept[place]];
      this.curvature[kept[place]] = Infinity;
    }
    const pattern = { ...triangle, start: arena.integersOf(triangle.start), index: arena.integersOf(triangle.index) };
    this.assembleRows = this.blocks.normalProduct(this.weight, this.rowDiagonal, { ...pattern, value: values });
    this.refinement = new Refinement(n + m, this);
  }

  /** Whether the factored matrix is the definite one of the normal equations. */
  get isNormal(): boolean {
    return this.kept.length === 0;
  }

  /** Call after writing new values into A. */
  valuesChanged(): void {
    this.blocks.reloadA();
    this.areKeptColumnsCurrent = false;
  }

  /**
   * Factors the matrix with `columnShift` added to the column diagonal and `rowShift` to the row diagonal. The inertia
   * is that of the whole system, in which a masked column counts as positive and a masked row as negative.
   */
  factorize(columnShift: number, rowShift: number, rule: PivotRule): Inertia {
    const { weight, curvature, columnDiagonal, rowDiagonal, kept, keptCurvature, masked } = this;
    const { values } = this.factor;
    const { start } = this.factor.analysis.triangle;
    let negative = 0;
    let maskedCount = 0;
    for (let j = 0; j < weight.length; j++) {
      weight[j] = 1 / (columnDiagonal[j] + columnShift + curvature[j]);
      if (weight[j] < 0) negative++;
      if (columnDiagonal[j] === Infinity) masked[maskedCount++] = j;
    }
    this.assembleRows();
    for (let i = 0; i < rowDiagonal.length; i++) {
      if (rowDiagonal[i] === Infinity) masked[maskedCount++] = weight.length + i;
      values[start[kept.length + i]] -= rowDiagonal[i] === Infinity ? 1 : rowDiagonal[i] + rowShift;
    }
    this.maskedCount = maskedCount;
    if (maskedCount > 0 || !this.areKeptColumnsCurrent) this.copyKeptColumns();
    this.areKeptColumnsCurrent = maskedCount === 0;
    for (let place = 0; place < kept.length; place++) {
      const entry = columnDiagonal[kept[place]];
      values[start[place]] = entry === Infinity ? 1 : entry + columnShift + keptCurvature[place];
    }
    const inertia = this.factor.factorize(rule);
    negative += inertia.negative;
    return { positive: weight.length + rowDiagonal.length - negative, negative, replaced: inertia.replaced };
  }

  /** Their entries below the diagonal. */
  private copyKeptColumns(): void {
    const { H, A, kept, columnDiagonal, rowDiagonal } = this;
    const { values } = this.factor;
    const { start } = this.factor.analysis.triangle;
    for (let place = 0; place < kept.length; place++) {
      const j = kept[place];
      let next = start[place] + 1;
      if (columnDiagonal[j] === Infinity) {
        values.fill(0, next, start[place + 1]);
        continue;
      }
      for (let p = H.start[j]; p < H.start[j + 1]; p++) {
        if (H.index[p] > j) values[next++] = columnDiagonal[H.index[p]] === Infinity ? 0 : H.value[p];
      }
      for (let p = A.start[j]; p < A.start[j + 1]; p++)
        values[next++] = rowDiagonal[A.index[p]] === Infinity ? 0 : A.value[p];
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
    for (let k = 0; k < this.maskedCount; k++) vector[this.masked[k]] = 0;
  }

  precondition(rhs: Float64Array, solution: Float64Array): void {
    const { arena, blocks, input, output, reduced, weight, kept } = this;
    input.whole.set(rhs);
    arena.multiplyEntries(output.columns, weight, input.columns);
    blocks.A.addProduct(input.rows, -1, output.columns);
    this.mask(input.whole);
    for (let place = 0; place < kept.length; place++) reduced.columns[place] = input.columns[kept[place]];
    reduced.rows.set(input.rows);
    this.factor.solve(reduced.whole, reduced.whole);
    output.rows.set(reduced.rows);
    blocks.transposedA.addProduct(input.columns, -1, output.rows);
    arena.multiplyEntries(output.columns, weight, input.columns);
    for (let place = 0; place < kept.length; place++) output.columns[kept[place]] = reduced.columns[place];
    solution.set(output.whole);
  }

  multiply(vector: Float64Array, product: Float64Array): void {
    const { arena, blocks, input, output } = this;
    input.whole.set(vector);
    this.mask(input.whole);
    arena.multiplyEntries(output.columns, this.columnDiagonal, input.columns);
    blocks.H.addProduct(output.columns, 1, input.columns);
    blocks.transposedA.addProduct(output.columns, 1, input.rows);
    arena.multiplyEntries(input.rows, this.rowDiagonal, input.rows);
    output.rows.fill(0);
    arena.addScaled(output.rows, -1, input.rows);
    blocks.A.addProduct(output.rows, 1, input.columns);
    this.mask(output.whole);
    product.set(output.whole);
  }
}
