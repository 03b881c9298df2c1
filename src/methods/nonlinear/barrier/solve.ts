import type { Claim } from "../../../certify/claim.ts";
import { addScaled, dot, EPSILON, norm1, normInf, scale } from "../../../linalg/vector.ts";
import { linearRelaxation } from "../../../problems/nonlinear.ts";
import type { NonlinearProgram } from "../../../problems/program.ts";
import { definedStart } from "../../../problems/start.ts";
import type { CommonOptions } from "../../method.ts";
import type { Monitor } from "../../monitor.ts";
import { decideFeasibility } from "../../quadratic/interior-point/rays.ts";
import { HUGE_OBJECTIVE, HUGE_POINT, Incumbent } from "../incumbent.ts";
import { InertiaCorrection } from "../inertia.ts";
import { SlackForm } from "../slack-form.ts";
import { Filter } from "./filter.ts";
import { restoreFeasibility } from "./restoration.ts";
import { State } from "./state.ts";

const MAX_ITERATIONS = 3000;
const GRADIENT_SIZE = 100;
/** Iterations without progress after which a run that is near a solution ends. */
const PATIENCE = 15;
const MAX_CORRECTIONS = 4;
/** After so many short steps in a row, one is taken in full whatever it does. */
const WATCHDOG = 10;

type Ending = "converged" | "stalled" | "locally_infeasible" | "diverging";

/**
 * A primal-dual barrier method with a filter line search, after Waechter and Biegler, "On the implementation of an
 * interior-point filter line-search algorithm for large-scale nonlinear programming" (2006).
 */
export function solveBarrier(program: NonlinearProgram, options: CommonOptions, monitor: Monitor): Claim {
  const { tolerance, start } = options;
  const form = new SlackForm(program, "in h");
  const x = definedStart(program, start?.x);
  form.rescale(x, GRADIENT_SIZE);
  const state = new State(form, x);
  const { u, barrier } = state;
  const given = u.slice();
  if (start?.y) state.mu = 1e-4;
  for (let push = start?.y ? 1e-4 : 1e-2; ; push /= 100) {
    barrier.pushInside(u, push, 0);
    if (form.evaluate(u) && form.differentiate()) break;
    if (push < 1e-14) return { stop: "stalled", point: { x } };
    u.set(given);
  }
  u.set(form.enter(u));
  barrier.pushInside(u, start?.y ? 1e-4 : 1e-2, form.n);
  form.evaluate(u);
  barrier.moveTo(u);
  if (start?.y) barrier.z.set(barrier.s.map((slack) => state.mu / slack));
  if (start?.y) state.w.set(form.enterMultipliers(start.y));
  else state.estimateMultipliers();

  const incumbent = new Incumbent(program, tolerance, monitor);
  const point = (): { x: Float64Array } => ({ x: state.userPoint().x });
  incumbent.follow(point);
  const ending = new BarrierRun(state, incumbent, tolerance, monitor).iterate();
  const hasRunOff = ending === "stalled" && incumbent.error > 1e-3 && normInf(u) > 1e10 * (1 + normInf(given));
  const stop = hasRunOff ? "diverging" : ending;
  const details = {
    mu: state.mu,
    factorizations: state.system.factorizations,
    derivativeEvaluations: form.derivativeCount,
  };
  if (stop === "converged" || stop === "stalled") return incumbent.claim(details);
  const decision =
    stop === "locally_infeasible" ? decideFeasibility(linearRelaxation(program), tolerance, monitor) : undefined;
  return decision && "farkas" in decision
    ? { stop: "infeasible", farkas: decision.farkas, details }
    : { stop, point: point(), details };
}

class BarrierRun {
  private readonly state: State;
  private readonly incumbent: Incumbent;
  private readonly tolerance: number;
  private readonly monitor: Monitor;
  private readonly filter: Filter;
  private readonly inertia = new InertiaCorrection();
  private readonly gradient: Float64Array;
  private readonly firstSolution: Float64Array;
  private shortSteps = 0;
  private isDegenerate = false;

  constructor(state: State, incumbent: Incumbent, tolerance: number, monitor: Monitor) {
    this.state = state;
    this.incumbent = incumbent;
    this.tolerance = tolerance;
    this.monitor = monitor;
    this.filter = new Filter(norm1(state.form.h));
    this.gradient = new Float64Array(state.u.length);
    this.firstSolution = new Float64Array(state.solution.length);
  }

  iterate(): Ending {
    const { state, filter, monitor, tolerance } = this;
    const { form, barrier, u, w } = state;
    const leastMu = (1e-4 * tolerance * Math.min(1, form.objectiveScale)) / (1 + barrier.z.length);
    let leastError = Infinity;
    let isTiny = false;
    for (let iteration = 0, idle = 0; iteration < MAX_ITERATIONS && idle < PATIENCE; iteration++) {
      const size = Math.max(1, (norm1(w) + norm1(barrier.z)) / (100 * (w.length + barrier.z.length) || 1));
      const primal = normInf(form.h);
      const dual = normInf(state.dualResidual(this.gradient)) / size;
      const errorFor = (mu: number): number => Math.max(primal, dual, barrier.centrality(mu) / size);
      const error = errorFor(0);
      const isSolved = error <= Math.max(1e-5, 100 * tolerance) && this.incumbent.offer(state.userPoint());
      monitor.iteration({ objective: form.f / form.objectiveScale, primal, dual, details: { mu: state.mu } });
      if (isSolved) return "converged";
      if (form.f < -HUGE_OBJECTIVE * form.objectiveScale || normInf(u) > HUGE_POINT) return "diverging";
      idle = error < 0.9 * leastError || error > 1e-7 ? 0 : idle + 1;
      leastError = Math.min(leastError, error);
      if (isTiny && state.mu <= leastMu) return "stalled";
      // A barrier problem is left when it is solved, or when rounding lets it be solved no further.
      for (
        let isDone = isTiny || idle % 4 === 3;
        state.mu > leastMu && (isDone || errorFor(state.mu) <= 10 * state.mu);
        isDone = false
      ) {
        state.mu = Math.max(leastMu, Math.min(0.2 * state.mu, state.mu ** 1.5), 1e-3 * state.mu);
        filter.clear();
        idle = 0;
      }

      const step = this.findDirection() ? this.search() : "none";
      isTiny = step === "tiny";
      if (step !== "none") continue;
      if (!form.evaluate(u) || !form.differentiate()) return "stalled";
      if (primal <= 1e-13 * (1 + normInf(u))) {
        isTiny = true;
        continue;
      }
      filter.add(state.standing(u));
      const outcome = restoreFeasibility(state, filter, monitor);
      if (outcome !== "restored") return outcome;
    }
    return "stalled";
  }

  /** The Newton step of the barrier problem, with the Hessian made convex on the constraints. */
  private findDirection(): boolean {
    const { state, gradient } = this;
    const { form, barrier, system, rhsU, rhsW, w, mu } = state;
    form.updateHessian(1, w);
    gradient.set(form.gradient);
    barrier.addGradient(mu, gradient);
    for (let tries = 0; tries < 2; tries++) {
      state.setRowDiagonal(this.isDegenerate ? 1e-8 * mu ** 0.25 : 0);
      if (!this.inertia.factorize(system, 1e-14, (shift) => barrier.writeDiagonal(shift, system.columnDiagonal)))
        return false;
      barrier.addGradient(mu, form.lagrangianGradient(w, rhsU));
      rhsW.set(form.h);
      scale(state.rhs, -1);
      const residual = system.solve(state.rhs, state.solution, 1e-12);
      if (this.isDegenerate || (residual <= 1e-7 && normInf(state.dw) <= 1e10 * (1 + normInf(w)))) break;
      this.isDegenerate = true;
    }
    return Number.isFinite(normInf(state.solution));
  }

  /** Backtracks until the filter accepts a point, and moves there. */
  private search(): "taken" | "tiny" | "none" {
    const { state, filter } = this;
    const { form, barrier, u, du, trial, mu } = state;
    const tau = Math.max(0.99, 1 - mu);
    const from = state.standing(u);
    const slope = dot(this.gradient, du);
    const noise = 10 * EPSILON * (Math.abs(from.phi) + form.roundingTerms(state.w));
    const longest = barrier.primalReach(du, tau);
    const isTiny = du.every((step, j) => Math.abs(step) <= 10 * EPSILON * Math.abs(u[j]) + 1e-30);
    const isForced = isTiny || this.shortSteps >= WATCHDOG;
    const isAccepted = (alpha: number): boolean =>
      filter.accepts(from, state.standing(trial), slope, alpha, noise) && form.differentiate();
    const take = (alpha: number): "taken" | "tiny" => {
      u.set(trial);
      addScaled(state.w, alpha, state.dw);
      barrier.advance(du, u, mu, tau);
      return isTiny ? "tiny" : "taken";
    };
    if (++this.shortSteps > 2 * WATCHDOG && from.theta > 1e-6) {
      this.shortSteps = 0;
      return "none";
    }
    for (let alpha = longest; alpha === longest || alpha >= filter.shortestStep(from, slope); alpha /= 2) {
      if (!state.tryStep(alpha)) continue;
      if (alpha === longest) {
        const { shortSteps } = this;
        this.shortSteps = 0;
        if (isAccepted(alpha)) return take(alpha);
        const { theta, phi } = state.standing(trial);
        if (
          isForced &&
          theta <= 1e2 * Math.max(from.theta, 1e-4) &&
          phi <= from.phi + 10 * (1 + Math.abs(from.phi)) &&
          form.hRows.length > 0 &&
          form.differentiate()
        ) {
          filter.clear();
          return take(alpha);
        }
        const corrected = theta >= from.theta && theta > 0 ? this.correct(alpha, tau, () => isAccepted(alpha)) : 0;
        if (corrected > 0) return take(corrected);
        this.shortSteps = shortSteps;
      } else if (isAccepted(alpha)) return take(alpha);
    }
    return "none";
  }

  /** Second-order corrections of a first trial that raised the violation. Returns the accepted length, or zero. */
  private correct(first: number, tau: number, isAccepted: () => boolean): number {
    const { state, firstSolution } = this;
    const { form, rhsW, solution } = state;
    firstSolution.set(solution);
    for (
      let count = 0, alpha = first, theta = Infinity;
      count < MAX_CORRECTIONS && norm1(form.h) < 0.99 * theta;
      count++
    ) {
      theta = norm1(form.h);
      for (let i = 0; i < rhsW.length; i++) rhsW[i] = alpha * rhsW[i] - form.h[i];
      state.system.solve(state.rhs, solution, 1e-12);
      alpha = state.barrier.primalReach(state.du, tau);
      if (!state.tryStep(alpha)) break;
      if (isAccepted()) return alpha;
    }
    solution.set(firstSolution);
    return 0;
  }
}
