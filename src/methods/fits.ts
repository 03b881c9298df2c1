import { isPositiveSemidefinite } from "../problems/convexity.ts";
import { isDiscrete, type Problem, type QuadraticProgram } from "../problems/program.ts";
import { Misfit } from "./method.ts";

export const DISCRETE = new Misfit("the problem has integer or semi-continuous variables, which are never relaxed");

/** A linear or quadratic objective under linear constraints, in continuous variables. */
export function asQuadratic(problem: Problem): QuadraticProgram | Misfit {
  return isDiscrete(problem) ? DISCRETE : problem;
}

export function asConvexQuadratic(problem: Problem): QuadraticProgram | Misfit {
  const program = asQuadratic(problem);
  if (program instanceof Misfit || isPositiveSemidefinite(program.Q)) return program;
  const definite = program.sense === "maximize" ? "negative" : "positive";
  return new Misfit(`Q is not ${definite} semidefinite, so the problem is not convex`);
}
