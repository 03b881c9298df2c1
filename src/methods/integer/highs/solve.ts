import type { Claim } from "../../../certify/claim.ts";
import { clipped } from "../../../linalg/vector.ts";
import { isDiscrete, type QuadraticProgram } from "../../../problems/program.ts";
import { auxiliaryMonitor, type Monitor } from "../../monitor.ts";
import { findDescentRay } from "../../quadratic/interior-point/descent-ray.ts";
import { decideFeasibility } from "../../quadratic/interior-point/elastic.ts";
import { asDirection, asFarkasRay } from "../../quadratic/interior-point/rays.ts";
import { type HighsOptions, type HighsOutcome, runHighs } from "./run.ts";

const TREE = "The bound comes from HiGHS's branch-and-bound tree, which the checker does not recompute.";

/** HiGHS finds the answer. Where it says that there is none and its ray does not verify, our own LPs look for one. */
export function solveWithHighs(program: QuadraticProgram, options: HighsOptions, monitor: Monitor): Claim {
  monitor.iteration({ phase: "presolve" });
  const outcome = runHighs(program, options, monitor);
  const { status, point, bound, nodes } = outcome;
  if (status === "infeasible") return proveInfeasible(program, outcome, options, monitor);
  if (status === "unbounded") return proveUnbounded(program, outcome, options, monitor);
  const stop = status === "optimal" ? "converged" : status === "unknown" ? "stalled" : status;
  if (!isDiscrete(program) || !point) return { stop, point };
  return {
    stop,
    point: { x: status === "optimal" ? resolved(program, point.x, options, monitor) : rounded(program, point.x) },
    bound: { value: Math.min(bound, Number.MAX_VALUE), assumption: TREE },
    details: { nodes },
  };
}

function rounded({ integer }: QuadraticProgram, x: Float64Array): Float64Array {
  const whole = x.slice();
  for (const j of integer) whole[j] = Math.round(x[j]) + 0;
  return whole;
}

/** Fixes the discrete choices exactly, and solves for the other variables again, since rounding disturbs the rows. */
function resolved(program: QuadraticProgram, x: Float64Array, options: HighsOptions, monitor: Monitor): Float64Array {
  const whole = rounded(program, x);
  const lower = program.variables.lower.slice();
  const upper = program.variables.upper.slice();
  for (const range of program.semicontinuous) {
    const j = range.variable;
    const isOff = Math.abs(x[j]) < Math.max(range.lower - x[j], x[j] - range.upper);
    [lower[j], upper[j]] = isOff ? [0, 0] : [range.lower, range.upper];
  }
  for (const j of program.integer) lower[j] = upper[j] = whole[j];
  const fixed = { ...program, variables: { lower, upper }, integer: new Int32Array(0), semicontinuous: [] };
  const { status, point } = runHighs(fixed, options, auxiliaryMonitor(monitor, "fixed"));
  return status === "optimal" && point ? clipped(point.x, lower, upper) : whole;
}

function proveInfeasible(
  program: QuadraticProgram,
  outcome: HighsOutcome,
  { tolerance }: HighsOptions,
  monitor: Monitor,
): Claim {
  const own = outcome.farkas && asFarkasRay(program, outcome.farkas);
  const decision = own ? { farkas: own } : decideFeasibility(program, tolerance, monitor);
  if (decision && "farkas" in decision) return { stop: "infeasible", farkas: decision.farkas };
  if (!isDiscrete(program)) return { stop: "infeasible" };
  return { stop: "infeasible", bound: { value: Infinity, assumption: TREE }, details: { nodes: outcome.nodes } };
}

/** HiGHS's "unbounded" may also mean infeasible, so a feasible point is sought first. */
function proveUnbounded(
  program: QuadraticProgram,
  { direction }: HighsOutcome,
  options: HighsOptions,
  monitor: Monitor,
): Claim {
  const search = auxiliaryMonitor(monitor, "feasibility");
  const withoutCosts = { ...program, c: new Float64Array(program.c.length) };
  const outcome = runHighs(withoutCosts, options, search);
  const { status, point } = outcome;
  if (status === "infeasible") return proveInfeasible(program, outcome, options, monitor);
  if (status !== "optimal" || !point)
    return { stop: status === "optimal" || status === "unknown" ? "stalled" : status };
  return {
    stop: "unbounded",
    point: { x: rounded(program, point.x) },
    direction: (direction && asDirection(program, direction)) ?? findDescentRay(program, monitor),
  };
}
