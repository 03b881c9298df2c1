import { zeros } from "../../../linalg/dense/matrix.ts";
import { Qr } from "../../../linalg/dense/qr.ts";
import { addScaled, dot, EPSILON, gathered, norm2, positionsWhere } from "../../../linalg/vector.ts";
import type { Iterate } from "./iterate.ts";

/** Conjugate gradients pause at a fall below this share of the call's largest: xi in (64). */
const XI = 0.5;
const MAX_STEPS = 50;
/** A curvature below this share of the largest one seen is taken for none. */
const FLAT = 1e-14;

/** `step` leads towards the face's minimizer, `ray` falls with no positive curvature, and `none` means phi = 0. */
export type Finding = "step" | "ray" | "none";

/**
 * The face of the iterate, with a pivoted Householder QR of its free columns' transpose, and conjugate gradients on
 * the reduced problem (63). The vectors of the recurrence are in the basis Q, and are zero in the first `rank` entries.
 */
export class Face {
  /** The direction that `minimize` found, in all variables, and its product with H. */
  readonly direction: Float64Array;
  readonly image: Float64Array;
  /** |phi|_2 and |beta|_inf, as of the last `split`. */
  phi = 0;
  beta = 0;
  factorizations = 0;
  conjugateSteps = 0;
  private readonly iterate: Iterate;
  private free: Int32Array = new Int32Array(0);
  private qr: Qr = Qr.ofVectors(zeros(0, 0));
  private recurrence: { residual: Float64Array; search: Float64Array; floor: number } | undefined;
  private work: Float64Array = new Float64Array(0);
  private largestCurvature = 0;
  private readonly search: Float64Array;
  private readonly bend: Float64Array;

  constructor(iterate: Iterate) {
    const n = iterate.x.length;
    this.iterate = iterate;
    this.direction = new Float64Array(n);
    this.image = new Float64Array(n);
    this.search = new Float64Array(n);
    this.bend = new Float64Array(n);
  }

  get rank(): number {
    return this.qr.rank;
  }

  /** Call when x has left the path of the conjugate gradients. The factor is renewed only if the face has changed. */
  restart(): void {
    const { iterate } = this;
    const { rows, columns, start, index, value } = iterate.qp.A;
    const free = positionsWhere(columns, (j) => iterate.isFree(j));
    this.recurrence = undefined;
    if (this.factorizations > 0 && free.length === this.free.length && free.every((j, k) => j === this.free[k])) return;
    const block = zeros(rows, free.length);
    for (let k = 0; k < free.length; k++)
      for (let p = start[free[k]]; p < start[free[k] + 1]; p++) block.data[index[p] * free.length + k] = value[p];
    this.free = free;
    this.work = new Float64Array(free.length);
    this.qr = Qr.ofVectors(block);
    this.factorizations++;
  }

  /** Splits the projected gradient into phi and beta, by (10) to (18) and (30). */
  split(): void {
    const { iterate, free, search: phi } = this;
    const { x, reduced, projected } = iterate;
    const { lower, upper } = iterate.qp;
    if (this.rank > 0) {
      addScaled(iterate.theta, 1, this.qr.leastSquares(gathered(reduced, free)));
      iterate.reduce();
    }
    let signsHold = true;
    for (let j = 0; j < x.length; j++) {
      const isFree = x[j] > lower[j] && x[j] < upper[j];
      phi[j] = isFree ? reduced[j] : 0;
      projected[j] = -phi[j];
      if (!isFree && reduced[j] !== 0 && x[j] !== (reduced[j] > 0 ? lower[j] : upper[j])) signsHold = false;
    }
    this.phi = iterate.stationarity = norm2(phi);
    this.beta = 0;
    // Lemma 3: with the right signs beta is zero, and no projection is needed.
    if (signsHold) return;
    iterate.projectGradient();
    for (let j = 0; j < x.length; j++) this.beta = Math.max(this.beta, Math.abs(projected[j] + phi[j]));
  }

  /** Runs or resumes conjugate gradients, until they pause by (64) or, if `exact`, reach the face's minimizer. */
  minimize(exact: boolean): Finding {
    const { direction, image, free, work } = this;
    this.recurrence ??= this.begin();
    const { residual, search, floor } = this.recurrence;
    const limit = exact ? 20 * (free.length - this.rank) + MAX_STEPS : MAX_STEPS;
    direction.fill(0);
    image.fill(0);
    let squares = dot(residual, residual);
    let steps = 0;
    for (let largestFall = 0; steps < limit && squares > floor * floor; ) {
      const curvature = this.applyHessian(search);
      const lengthSquared = dot(search, search);
      this.largestCurvature = Math.max(this.largestCurvature, curvature / lengthSquared);
      if (!(curvature > FLAT * this.largestCurvature * lengthSquared)) {
        if (steps > 0) break;
        direction.set(this.search);
        image.set(this.bend);
        return "ray";
      }
      const length = squares / curvature;
      const fall = (length * squares) / 2;
      addScaled(direction, length, this.search);
      addScaled(image, length, this.bend);
      addScaled(residual, -length, work);
      const previous = squares;
      squares = dot(residual, residual);
      const ratio = squares / previous;
      for (let k = 0; k < search.length; k++) search[k] = residual[k] + ratio * search[k];
      steps++;
      this.conjugateSteps++;
      if (!exact && fall <= XI * largestFall) break;
      largestFall = Math.max(largestFall, fall);
    }
    return steps > 0 ? "step" : "none";
  }

  private begin(): NonNullable<Face["recurrence"]> {
    const residual = gathered(this.iterate.reduced, this.free).map((entry) => -entry);
    const floor = EPSILON * Math.max(norm2(residual), norm2(gathered(this.iterate.gradient, this.free)));
    this.qr.applyTransposed(residual).fill(0, 0, this.rank);
    return { residual, search: residual.slice(), floor };
  }

  /** Leaves v and Hv, in all variables, in `search` and `bend`, and the reduced Hv in `work`. Returns v'Hv. */
  private applyHessian(v: Float64Array): number {
    const { free, work, search, bend, qr } = this;
    work.set(v);
    qr.apply(work);
    search.fill(0);
    for (let k = 0; k < free.length; k++) search[free[k]] = work[k];
    this.iterate.multiply(search, bend);
    for (let k = 0; k < free.length; k++) work[k] = bend[free[k]];
    qr.applyTransposed(work).fill(0, 0, qr.rank);
    return dot(v, work);
  }
}
