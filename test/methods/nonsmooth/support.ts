import { ConvexOracle, OBJECTIVE } from "../../../src/problems/convex-oracle.ts";
import type { AlgebraicProgram } from "../../../src/problems/program.ts";
import { problemOf } from "../../support/solve.ts";

export function model(minimize, constraints: string[] = [], variables: object = { x: {}, y: {} }, rest = {}) {
  return { type: "model", variables, minimize, constraints, ...rest };
}

export function programOf(problem) {
  return problemOf(problem) as AlgebraicProgram;
}

/** A model's objective, as the methods' cores take it. */
export function functionOf(problem) {
  const oracle = new ConvexOracle(programOf(problem));
  return (x: Float64Array, subgradient: Float64Array) => {
    const value = oracle.evaluate(x);
    oracle.subgradient(OBJECTIVE, subgradient);
    return value;
  };
}

export const MAXQUAD_MINIMIZER = Float64Array.from([
  -0.126257, -0.034378, -0.006857, 0.026361, 0.067295, -0.2784, 0.074219, 0.138524, 0.084031, 0.03858,
]);
