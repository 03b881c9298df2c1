import { isPositiveSemidefinite } from "../linalg/semidefinite.ts";
import { nonzeros } from "../linalg/sparse.ts";
import { epigraphOf } from "../problems/epigraph.ts";
import { onTape } from "../problems/nonlinear.ts";
import {
  type AlgebraicProgram,
  isAlgebraic,
  isDiscrete,
  type NonlinearProgram,
  type Problem,
  type QuadraticProgram,
} from "../problems/program.ts";
import { Misfit } from "./method.ts";

export const DISCRETE = new Misfit("the problem has integer or semi-continuous variables, which are never relaxed");

/** A program of matrices or algebra, in continuous variables. */
export function asAlgebraic(problem: Problem): AlgebraicProgram | Misfit {
  if (!isAlgebraic(problem)) return new Misfit(`it is a ${problem.kind} problem`);
  return isDiscrete(problem) ? DISCRETE : problem;
}

/** A linear or quadratic objective under linear constraints, in continuous variables. */
export function asQuadratic(problem: Problem): QuadraticProgram | Misfit {
  const program = asAlgebraic(problem);
  if (program instanceof Misfit || program.kind === "quadratic") return program;
  return new Misfit("it needs linear constraints and a linear or quadratic objective");
}

export function asLinear(problem: Problem): QuadraticProgram | Misfit {
  const program = asQuadratic(problem);
  return program instanceof Misfit || nonzeros(program.Q) === 0 ? program : new Misfit("the objective is not linear");
}

export function asConvexQuadratic(problem: Problem): QuadraticProgram | Misfit {
  const program = asQuadratic(problem);
  if (program instanceof Misfit || isPositiveSemidefinite(program.Q)) return program;
  const definite = program.sense === "maximize" ? "negative" : "positive";
  return new Misfit(`Q is not ${definite} semidefinite, so the problem is not convex`);
}

/**
 * For a method that uses derivatives. It declines a program whose kinks can be reformulated, and is then offered that
 * form. Kinks that cannot be are left in: the functions are smooth almost everywhere, and the checker has the last word.
 */
export function asDifferentiable(problem: Problem): AlgebraicProgram | Misfit {
  const program = asAlgebraic(problem);
  return !(program instanceof Misfit) && program.kind === "nonlinear" && epigraphOf(program)
    ? new Misfit("the problem is not smooth")
    : program;
}

/** The same, with the functions on a tape. */
export function asSmooth(problem: Problem): NonlinearProgram | Misfit {
  const program = asDifferentiable(problem);
  return program instanceof Misfit ? program : onTape(program);
}
