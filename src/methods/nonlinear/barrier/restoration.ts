import { addTransposedProduct } from "../../../linalg/sparse.ts";
import { clip, dot, EPSILON, norm2, normInf, scaled } from "../../../linalg/vector.ts";
import type { Monitor } from "../../monitor.ts";
import { InertiaCorrection } from "../inertia.ts";
import type { Filter } from "./filter.ts";
import type { State } from "./state.ts";

const MAX_ITERATIONS = 300;

/**
 * Where no step is acceptable, this lowers the violation until the filter allows a point. It is a primal-dual barrier
 * method on |h|^2 / 2, which is our choice: the paper minimizes the 1-norm.
 */
export function restoreFeasibility(
  state: State,
  filter: Filter,
  monitor: Monitor,
): "restored" | "locally_infeasible" | "stalled" {
  const { form, barrier, system, u, du, trial, rhsU, rhsW } = state;
  const inertia = new InertiaCorrection();
  const goal = 0.5 * state.standing(u).theta;
  const saved = barrier.z.slice();
  // All is measured against the first violation, so that a tiny one is lowered as surely as a large one.
  const size = norm2(form.h);
  let mu = clip(state.mu * size, (1e-3 * size * size) / (1 + saved.length), (size * size) / (1 + saved.length));
  barrier.z.set(barrier.s.map((slack) => mu / slack));
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const violation = norm2(form.h);
    monitor.iteration({ phase: "restoration", objective: form.f / form.objectiveScale, primal: normInf(form.h) });
    const merit = (violation * violation) / 2 + mu * barrier.value(u);
    form.updateHessian(0, form.h);
    state.setRowDiagonal(1);
    const proximity = 1e-6 * Math.min(1, violation);
    const setShift = (shift: number): void => {
      barrier.writeDiagonal(shift, system.columnDiagonal);
      for (let j = 0; j < u.length; j++) system.columnDiagonal[j] += proximity / Math.max(1, u[j] * u[j]);
    };
    if (!inertia.factorize(system, 0, setShift)) return "stalled";
    barrier.addGradient(-mu, rhsU.fill(0));
    rhsW.set(scaled(form.h, -1));
    const descent = rhsU.slice();
    addTransposedProduct(descent, -1, form.J, form.h);
    system.solve(state.rhs, state.solution);
    const slope = -dot(descent, du);

    let alpha = barrier.primalReach(du, 0.99);
    const falls = (): boolean =>
      state.tryStep(alpha) &&
      dot(form.h, form.h) / 2 + mu * barrier.value(trial) <=
        merit + 1e-4 * alpha * slope + 10 * EPSILON * Math.abs(merit) &&
      form.differentiate();
    while (alpha > 1e-12 && !falls()) alpha /= 2;
    if (alpha > 1e-12) u.set(trial);
    else if (!form.evaluate(u) || !form.differentiate()) return "stalled";
    barrier.advance(du, u, mu, 0.99);

    const standing = state.standing(u);
    const isSettled = alpha <= 1e-12 || -slope <= 1e-10 * violation * violation;
    if (standing.theta <= goal && (filter.allows(standing) || isSettled || standing.theta <= 1e-6 * goal)) {
      barrier.z.set(saved.map((z, k) => clip(z, (1e-2 * state.mu) / barrier.s[k], (1e2 * state.mu) / barrier.s[k])));
      state.estimateMultipliers();
      if (!filter.allows(standing)) filter.clear();
      return "restored";
    }
    const pull = mu * saved.length;
    if (isSettled && pull <= 1e-8 * violation * violation)
      return normInf(form.h) > 1e-7 ? "locally_infeasible" : "stalled";
    if (isSettled || -slope <= 10 * pull) mu /= 10;
  }
  return "stalled";
}
