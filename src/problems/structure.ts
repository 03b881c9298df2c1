import { nonzeros } from "../linalg/sparse.ts";
import { isPositiveSemidefinite } from "./convexity.ts";
import { isDiscrete, type Problem } from "./program.ts";

export const PROBLEM_CLASSES = ["linear", "convex-quadratic", "nonconvex-quadratic"] as const;
export type ProblemClass = (typeof PROBLEM_CLASSES)[number];

/** What is known of a problem before it is solved. */
export interface Structure {
  /** The class of the problem with its integer variables relaxed. */
  readonly class: ProblemClass;
  /** Whether that relaxation is proved convex. */
  readonly convex: boolean;
  readonly discrete: boolean;
}

export interface Size {
  readonly variables: number;
  readonly constraints: number;
  readonly nonzeros: number;
  readonly quadraticNonzeros: number;
  readonly integers: number;
}

export function structureOf(problem: Problem): Structure {
  const convex = isPositiveSemidefinite(problem.Q);
  const quadratic = convex ? "convex-quadratic" : "nonconvex-quadratic";
  return { class: nonzeros(problem.Q) === 0 ? "linear" : quadratic, convex, discrete: isDiscrete(problem) };
}

export function sizeOf(problem: Problem): Size {
  return {
    variables: problem.variables.lower.length,
    constraints: problem.constraints.lower.length,
    nonzeros: nonzeros(problem.A),
    quadraticNonzeros: nonzeros(problem.Q),
    integers: problem.integer.length,
  };
}

export function defaultTolerance(_problem: Problem): number {
  return 1e-8;
}
