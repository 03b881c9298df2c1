import { SaddleSystem } from "../../../linalg/saddle-system.ts";
import { nonzeros } from "../../../linalg/sparse.ts";
import { addScaled, allFinite, clip, norm2 } from "../../../linalg/vector.ts";
import { Iterate, Residuals } from "./iterate.ts";
import { factorizeRegularized, type Regularization } from "./regularization.ts";
import type { StandardForm } from "./standard-form.ts";
import { startingPoint } from "./start.ts";

const MAX_REFINEMENTS = 8;

/** A step, and how far its primal and its dual part may be taken before a slack or a multiplier reaches zero. */
class Step extends Iterate {
  primalReach = 0;
  dualReach = 0;
}

/**
 * The infeasible primal-dual path-following iteration, with the predictor and corrector of Mehrotra, "On the
 * implementation of a primal-dual interior point method" (1992), and the further correctors of Gondzio, "Multiple
 * centrality corrections in a primal-dual method for linear programming" (1996).
 */
export class Path {
  readonly form: StandardForm;
  readonly system: SaddleSystem;
  readonly point: Iterate;
  readonly residuals: Residuals;
  step: Step;
  private trial: Step;
  /** What the step should add to each product s * z. */
  private readonly productChange: Float64Array;
  private readonly rhs: Float64Array;
  private readonly solution: Float64Array;
  private readonly correctors: number;
  private readonly regularization: Regularization;
  private isTrusted = false;

  constructor(form: StandardForm, regularization: Regularization) {
    const { A, Q } = form;
    this.form = form;
    this.system = new SaddleSystem(Q, A);
    this.point = startingPoint(form, this.system);
    this.residuals = new Residuals(form);
    this.residuals.update(this.point);
    this.step = new Step(form);
    this.trial = new Step(form);
    this.productChange = new Float64Array(this.point.s.length);
    this.rhs = new Float64Array(A.columns + A.rows);
    this.solution = new Float64Array(this.rhs.length);
    this.regularization = regularization;
    // A corrector pays when a solve is cheap beside a factorization.
    const { flops, factorNonzeros } = this.system.factor.analysis;
    const solvesPerFactorization = flops / (20 * factorNonzeros + 60 * nonzeros(A) + 1);
    this.correctors = clip(Math.floor(Math.log2(2 * solvesPerFactorization + 2)), 1, 4);
  }

  /** Takes one step. Returns false if no usable one was found. */
  advance(): boolean {
    const { point, residuals, productChange } = this;
    const { s, z } = point;
    const { mu } = residuals;
    this.factorize();

    for (let k = 0; k < s.length; k++) productChange[k] = -s[k] * z[k];
    this.solveForStep(this.step);
    const predicted = this.step;
    const target = mu * clip((this.muAfter(predicted) / mu) ** 3 || 0, 1e-6, 1);
    // After a very short predictor the second-order term is no guide.
    const trust = Math.min(1, 100 * Math.min(predicted.primalReach, predicted.dualReach));
    for (let k = 0; k < s.length; k++) productChange[k] += target - trust * predicted.s[k] * predicted.z[k];
    this.solveForStep(this.step);
    for (let count = 0; count < this.correctors && this.correctCentrality(target); count++);

    const { step } = this;
    if (!allFinite(step.x) || !allFinite(step.y) || !allFinite(step.z)) return false;
    const primalLength = this.stepLength(s, step.s, z, step.z, step.primalReach, step.dualReach);
    const dualLength = this.stepLength(z, step.z, s, step.s, step.dualReach, step.primalReach);
    addScaled(point.x, primalLength, step.x);
    addScaled(s, primalLength, step.s);
    addScaled(point.y, dualLength, step.y);
    addScaled(z, dualLength, step.z);
    residuals.update(point);
    return Number.isFinite(residuals.error);
  }

  private factorize(): void {
    const { system, residuals } = this;
    const { x, s, z } = this.point;
    const { variable } = this.form.bounds;
    const n = x.length;
    const diagonal = system.columnDiagonal.fill(0);
    for (let k = 0; k < s.length; k++) diagonal[variable[k]] += z[k] / s[k];
    // A free variable gets a proximal term like that of a distant bound, which fades with mu.
    for (let j = 0; j < n; j++) diagonal[j] ||= 1e-2 * Math.min(1e-4, residuals.mu / (1 + x[j] * x[j]));
    factorizeRegularized(system, this.regularization);
    this.isTrusted = false;
    // An error in a solve becomes infeasibility: keep it below what is there, or below what the gap will soon demand.
    const slack = 1e-2 * clip(residuals.gap, 1e-10, 1e-3);
    system.refinement.weight.fill(1e3 / Math.max(norm2(residuals.gradient), slack), 0, n);
    system.refinement.weight.fill(1e3 / Math.max(norm2(residuals.rows), slack), n);
  }

  /** The Newton step that removes all three residuals and changes the products s * z as asked. */
  private solveForStep(step: Step): void {
    const { rhs, solution, residuals, productChange } = this;
    const { s, z } = this.point;
    const { variable, sign } = this.form.bounds;
    const n = step.x.length;
    for (let j = 0; j < n; j++) rhs[j] = -residuals.gradient[j];
    for (let k = 0; k < s.length; k++)
      rhs[variable[k]] += (sign[k] * (productChange[k] - z[k] * residuals.bounds[k])) / s[k];
    rhs.set(residuals.rows, n);
    // A factor whose first solve was far better than asked is trusted for the rest of its iteration.
    const error = this.system.solve(rhs, solution, 1, this.isTrusted ? 0 : MAX_REFINEMENTS);
    this.isTrusted ||= error < 1e-2 && this.system.refinement.steps === 0;
    for (let j = 0; j < n; j++) step.x[j] = solution[j];
    for (let i = 0; i < step.y.length; i++) step.y[i] = -solution[n + i];
    let primalReach = 2;
    let dualReach = 2;
    for (let k = 0; k < s.length; k++) {
      const ds = sign[k] * solution[variable[k]] + residuals.bounds[k];
      const dz = (productChange[k] - z[k] * ds) / s[k];
      if (s[k] + primalReach * ds < 0) primalReach = -s[k] / ds;
      if (z[k] + dualReach * dz < 0) dualReach = -z[k] / dz;
      step.s[k] = ds;
      step.z[k] = dz;
    }
    step.primalReach = primalReach;
    step.dualReach = dualReach;
  }

  private muAfter(step: Step): number {
    const { s, z } = this.point;
    const primal = Math.min(1, step.primalReach);
    const dual = Math.min(1, step.dualReach);
    let sum = 0;
    for (let k = 0; k < s.length; k++) sum += (s[k] + primal * step.s[k]) * (z[k] + dual * step.z[k]);
    return sum / Math.max(1, s.length);
  }

  /** Aims at a longer step, and pulls the products that it would leave far from the target back towards it. */
  private correctCentrality(target: number): boolean {
    const { step, trial, productChange } = this;
    const { s, z } = this.point;
    const primal = Math.min(1, step.primalReach);
    const dual = Math.min(1, step.dualReach);
    if (Math.min(primal, dual) > 0.9) return false;
    const primalAim = Math.min(1, 1.5 * primal + 0.2);
    const dualAim = Math.min(1, 1.5 * dual + 0.2);
    for (let k = 0; k < s.length; k++) {
      const product = (s[k] + primalAim * step.s[k]) * (z[k] + dualAim * step.z[k]);
      productChange[k] += Math.max(clip(product, target / 10, target * 10) - product, -10 * target);
    }
    this.solveForStep(trial);
    const gain = (Math.min(1, trial.primalReach) * Math.min(1, trial.dualReach)) / (primal * dual);
    if (!(gain > 1.01)) return false;
    this.step = trial;
    this.trial = step;
    return gain > 1.1;
  }

  /** Mehrotra's rule: stop where the blocking pair's product is a small share of the mean after a full step. */
  private stepLength(
    own: Float64Array,
    ownStep: Float64Array,
    other: Float64Array,
    otherStep: Float64Array,
    reach: number,
    otherReach: number,
  ): number {
    if (reach >= 2) return 1;
    let blocking = 0;
    while (blocking < own.length - 1 && -own[blocking] / ownStep[blocking] !== reach) blocking++;
    const partner = other[blocking] + Math.min(1, otherReach) * otherStep[blocking];
    const share = 1 - (0.05 * this.muAfter(this.step)) / (partner * own[blocking]);
    return Math.min(1, reach * (partner > 0 ? clip(share, 0.9, 0.99999) : 0.99));
  }
}
