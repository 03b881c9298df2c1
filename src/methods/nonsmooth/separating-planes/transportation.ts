import type { Claim } from "../../../certify/claim.ts";
import { evaluate } from "../../../certify/evaluation.ts";
import { measureKkt, worstError } from "../../../certify/kkt.ts";
import { estimateMultipliers } from "../../../certify/stationarity.ts";
import { clip, dot, normInf } from "../../../linalg/vector.ts";
import { ConvexOracle } from "../../../problems/convex-oracle.ts";
import type { PrimalDualPoint } from "../../../problems/program.ts";
import { startWithinBounds } from "../../../problems/start.ts";
import type { Monitor } from "../../monitor.ts";
import { withReducedCosts } from "../../multipliers.ts";
import { proveInfeasible } from "../proof/prove.ts";
import { type ConvexFunction, type Details, multipliersOf } from "../run.ts";
import { converge, figuresOf } from "./converge.ts";
import type { Network } from "./network.ts";
import { penalized } from "./penalty.ts";
import { SeparatingPlanes } from "./planes.ts";
import { PENALTY_RISES, type SeparatingOptions } from "./solve.ts";

/** How often the regularization is divided by 10. */
const STAGES = 12;

/** The projection for one regularization, as an unconstrained problem. */
interface Formulation {
  /** Minimizes it from the last minimizer. Returns a ray instead, if it finds the balances out of reach. */
  solve(regularization: number): { point: PrimalDualPoint } | { farkas: Float64Array };
  /** The latest flows, which need not meet the balances. */
  flows(): Float64Array;
}

/** The projection of -cost / eps on the feasible flows. For a small enough eps it is the cheapest flow (Theorem 2). */
export function solveTransportation(network: Network, options: SeparatingOptions, monitor: Monitor): Claim {
  const { program } = network;
  const details: Details = { formulation: options.formulation };
  const formulation = (options.formulation === "dual" ? dual : primal)(network, options, monitor, details);
  let point: PrimalDualPoint | undefined;
  monitor.keep(() => point ?? { x: formulation.flows() });
  let regularization =
    options.regularization ?? (1e-4 * (normInf(network.cost) || 1)) / (normInf(network.balance) || 1);
  for (let stage = 0; stage < STAGES; stage++, regularization /= 10) {
    const found = formulation.solve(regularization);
    details.regularization = regularization;
    if ("farkas" in found) return { stop: "infeasible", farkas: found.farkas, details };
    point = found.point;
    if (worstError(measureKkt(program, point)) <= options.tolerance) return { stop: "converged", point, details };
  }
  return { stop: "stalled", point, details };
}

/** The flows that the potentials y call for, and minus the dual function, whose gradient is minus the imbalance. */
export function regularizedDual(network: Network, regularization: number, flow: Float64Array): ConvexFunction {
  const { tail, head, cost, lower, upper, balance, nodes } = network;
  const missing = new Float64Array(nodes);
  const y = new Float64Array(nodes + 1);
  return (potentials, subgradient) => {
    y.set(potentials);
    let value = -dot(balance, y);
    for (let a = 0; a < flow.length; a++) {
      const gain = y[tail[a]] + y[head[a]] - cost[a];
      flow[a] = clip(gain / regularization, lower[a], upper[a]);
      value += flow[a] * (gain - (regularization / 2) * flow[a]);
    }
    network.imbalance(flow, missing);
    for (let i = 0; i < subgradient.length; i++) subgradient[i] = -missing[i];
    return value;
  };
}

/** One unknown for each node. When all balances are equations, the last follows from the others and is left out. */
function dual(network: Network, options: SeparatingOptions, monitor: Monitor, details: Details): Formulation {
  const { program, nodes, cost, balance } = network;
  const flow = new Float64Array(cost.length);
  const y = options.start?.y?.slice() ?? new Float64Array(nodes);
  const unknowns = cost.length > program.c.length ? nodes : nodes - 1;
  const scale = options.scale ?? (normInf(cost) || 1);
  return {
    flows: (): Float64Array => flow.slice(0, program.c.length),
    solve(regularization: number): ReturnType<Formulation["solve"]> {
      const f = regularizedDual(network, regularization, flow);
      const planes = new SeparatingPlanes(f, y.slice(0, unknowns), { ...options, scale, lowerBound: undefined });
      let farkas = network.farkasRay(y);
      let reach = 4 * nodes * scale;
      const report = (gap: number): void => {
        monitor.iteration({ phase: "dual", gap, details: { regularization } });
        y.fill(0).set(planes.record.x);
        if (normInf(y) <= reach) return;
        farkas = network.farkasRay(y);
        reach = 2 * normInf(y);
      };
      // The finish needs only the right arcs to be free, so it is tried at each new digit.
      const curvature = regularization * (normInf(balance) || 1) ** 2;
      for (let accuracy = curvature; ; accuracy /= 10) {
        const ending = converge(planes, () => (farkas ? Infinity : accuracy), report);
        Object.assign(details, figuresOf(planes));
        if (farkas) return { farkas };
        f(planes.record.x, new Float64Array(unknowns));
        const finished = network.finish(flow, y, 0);
        const point = withReducedCosts(program, finished.x, finished.y);
        const isLast = ending !== "closed" || accuracy <= 1e-8 * curvature;
        if (isLast || worstError(measureKkt(program, point)) <= options.tolerance) return { point };
      }
    },
  };
}

/** One unknown for each route, with an exact penalty on the balances and the bounds. */
function primal(network: Network, options: SeparatingOptions, monitor: Monitor, details: Details): Formulation {
  const { program } = network;
  const oracle = new ConvexOracle(program);
  const size = normInf(network.balance) || 1;
  let x = startWithinBounds(program, options.start?.x);
  let weight = options.penalty ?? 5 * (normInf(program.c) || 1);
  return {
    flows: (): Float64Array => x,
    solve(regularization: number): ReturnType<Formulation["solve"]> {
      for (let rises = 0; ; rises++, weight *= 10) {
        const f = penalized(oracle, weight, regularization);
        const planes = new SeparatingPlanes(f, x, { ...options, scale: options.scale ?? size });
        const report = (gap: number): void =>
          monitor.iteration({ objective: planes.record.value, gap, details: { regularization, penalty: weight } });
        converge(planes, () => 1e-11 * size * (normInf(program.c) || 1), report);
        Object.assign(details, figuresOf(planes), { penalty: weight, oracleCalls: oracle.calls });
        x = planes.record.x;
        const flow = network.extended(x);
        const finished = network.finish(flow, new Float64Array(network.nodes), 1e-7 * size).x;
        const point = estimateMultipliers(program, finished, evaluate(program, finished), options.tolerance);
        if (measureKkt(program, point).primal.relative <= options.tolerance || rises === PENALTY_RISES)
          return { point };
        const { cuts } = proveInfeasible(program, new ConvexOracle(program), finished, []);
        if (cuts) return { farkas: multipliersOf(cuts, network.nodes) };
      }
    },
  };
}
