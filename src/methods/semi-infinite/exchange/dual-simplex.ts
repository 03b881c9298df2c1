import { checkpoint } from "../../../linalg/budget.ts";
import { addProduct, type SparseMatrix, transpose } from "../../../linalg/sparse.ts";
import { UpdatableQr } from "../../../linalg/updatable-qr.ts";
import { clip, EPSILON, joined, norm2, normInf } from "../../../linalg/vector.ts";
import type { PrimalDualPoint, QuadraticProgram } from "../../../problems/program.ts";

/** Shares of the largest entry: of a pivot that is too small to take, and of a multiplier that counts as zero. */
const LEAST_PIVOT = 1e-11;
const DUAL_NOISE = 1e-14;

/** An active limit, of variable `limit` if that is below n and else of a row. Side 0 holds a variable where it started. */
interface Member {
  readonly limit: number;
  side: number;
}

export type FiniteOutcome = { readonly point: PrimalDualPoint } | { readonly farkas: Float64Array };

/**
 * The dual simplex method on n active limits, for a sequence of dense LPs with finite bounds that differ by added rows
 * and wider bounds. Each solve starts from the last one's basis.
 */
export class DualSimplex {
  private readonly n: number;
  private readonly scale: Float64Array;
  private readonly start: Float64Array;
  private readonly qr: UpdatableQr;
  private readonly members: Member[];
  private readonly cost: Float64Array;
  private readonly column: Float64Array;
  private readonly multipliers: Float64Array;
  private readonly shares: Float64Array;
  private readonly work: Float64Array;
  private rows!: SparseMatrix;
  /** For the variables and then the rows. */
  private lower!: Float64Array;
  private upper!: Float64Array;
  private lengths!: Float64Array;

  /** The factorization is that of the variables x / scale. */
  constructor(c: Float64Array, scale: Float64Array, start: Float64Array) {
    const n = c.length;
    this.n = n;
    this.scale = scale;
    this.start = start;
    this.qr = new UpdatableQr(n);
    this.cost = c.map((cost, j) => cost * scale[j]);
    this.members = Array.from(c, (cost, limit) => ({ limit, side: Math.sign(cost) }));
    [this.column, this.multipliers, this.shares, this.work] = [0, 1, 2, 3].map(() => new Float64Array(n));
  }

  /** Gives nothing if rounding or cycling keeps it from an end. */
  solve(program: QuadraticProgram): FiniteOutcome | undefined {
    const { n, qr, members, multipliers, shares } = this;
    if (!this.load(program)) return undefined;
    const values = new Float64Array(this.lower.length);
    for (let pivots = 0; pivots < 100 * (n + 10); pivots++) {
      checkpoint();
      this.work.set(this.cost);
      qr.solveFor(this.work, multipliers);
      const size = this.locate(program.A, values);
      const entering = this.mostViolated(values, size);
      if (!entering) return { point: { x: values.slice(0, n), ...this.spread(multipliers) } };
      qr.solveFor(this.columnOf(entering.limit), shares);
      const leaving = this.ratioTest(entering.side);
      if (leaving < 0) {
        const { y } = this.spread(shares.map((share) => -entering.side * share));
        if (entering.limit >= n) y[entering.limit - n] = entering.side / this.lengths[entering.limit];
        return { farkas: y };
      }
      qr.remove(leaving);
      members.splice(leaving, 1);
      members.push(entering);
      if (!qr.append(this.columnOf(entering.limit), EPSILON)) return undefined;
    }
    return undefined;
  }

  private load({ A, variables, constraints }: QuadraticProgram): boolean {
    this.rows = transpose(A);
    this.lower = joined(variables.lower, constraints.lower);
    this.upper = joined(variables.upper, constraints.upper);
    this.lengths = this.lower.map((_, limit) => norm2(this.columnOf(limit, 1)) || 1);
    this.qr.clear();
    return this.members.every(({ limit }) => this.qr.append(this.columnOf(limit), 0));
  }

  /** A limit's normal in the scaled variables. */
  private columnOf(limit: number, length: number = this.lengths[limit]): Float64Array {
    const { n, column, scale } = this;
    const { start, index, value } = this.rows;
    column.fill(0);
    if (limit < n) column[limit] = scale[limit] / length;
    else
      for (let p = start[limit - n]; p < start[limit - n + 1]; p++)
        column[index[p]] = (value[p] * scale[index[p]]) / length;
    return column;
  }

  private levelOf({ limit, side }: Member): number {
    if (side === 0) return clip(this.start[limit], this.lower[limit], this.upper[limit]);
    return side > 0 ? this.lower[limit] : this.upper[limit];
  }

  /** Writes the basis's point and its rows, with one step of refinement. Returns the scaled point's size. */
  private locate(A: SparseMatrix, values: Float64Array): number {
    const { n, members, work, column, scale } = this;
    const [x, rows] = [values.subarray(0, n), values.subarray(n)];
    let size = 0;
    values.fill(0);
    for (let pass = 0; pass < 2; pass++) {
      for (let k = 0; k < n; k++)
        work[k] = (this.levelOf(members[k]) - values[members[k].limit]) / this.lengths[members[k].limit];
      this.qr.solveTransposed(work, column);
      size ||= normInf(column);
      for (let j = 0; j < n; j++) x[j] += scale[j] * column[j];
      addProduct(rows.fill(0), 1, A, x);
    }
    for (const member of members) values[member.limit] = this.levelOf(member);
    return size;
  }

  private mostViolated(values: Float64Array, size: number): Member | undefined {
    const { lower, upper, lengths } = this;
    let worst = -1;
    let depth = 8 * EPSILON * size;
    for (let limit = 0; limit < values.length; limit++) {
      const violation = Math.max(lower[limit] - values[limit], values[limit] - upper[limit]) / lengths[limit];
      if (violation <= depth) continue;
      worst = limit;
      depth = violation;
    }
    return worst < 0 ? undefined : { limit: worst, side: values[worst] < lower[worst] ? 1 : -1 };
  }

  /** Harris's test: of the members whose multipliers reach zero first, to within rounding, the largest pivot. */
  private ratioTest(enteringSide: number): number {
    const { members, multipliers, shares, lower, upper } = this;
    const least = LEAST_PIVOT * normInf(shares);
    const noise = DUAL_NOISE * normInf(multipliers);
    const pivotOf = (k: number): number => {
      const { limit, side } = members[k];
      if (lower[limit] === upper[limit]) return 0;
      return side === 0 ? Math.abs(shares[k]) : side * enteringSide * shares[k];
    };
    const weightOf = (k: number): number => Math.max(0, members[k].side * multipliers[k]);
    let step = Infinity;
    for (let k = 0; k < this.n; k++) if (pivotOf(k) > least) step = Math.min(step, (weightOf(k) + noise) / pivotOf(k));
    let leaving = -1;
    for (let k = 0, largest = least; k < this.n; k++) {
      if (!(pivotOf(k) > largest && weightOf(k) <= step * pivotOf(k) * (1 + 4 * EPSILON))) continue;
      leaving = k;
      largest = pivotOf(k);
    }
    return leaving;
  }

  /** Weights of the members as multipliers of the rows and the bounds. Those of the wrong sign are rounding. */
  private spread(weights: Float64Array): { y: Float64Array; z: Float64Array } {
    const all = new Float64Array(this.lower.length);
    this.members.forEach(({ limit, side }, k) => {
      if (side * weights[k] > 0 || this.lower[limit] === this.upper[limit])
        all[limit] = weights[k] / this.lengths[limit];
    });
    return { y: all.slice(this.n), z: all.slice(0, this.n) };
  }
}
