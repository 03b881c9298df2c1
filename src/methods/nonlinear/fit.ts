import type { Claim } from "../../certify/claim.ts";
import { epigraphOf } from "../../problems/epigraph.ts";
import { onTape } from "../../problems/nonlinear.ts";
import type { AlgebraicProgram, NonlinearProgram, Problem } from "../../problems/program.ts";
import { asAlgebraic } from "../fits.ts";
import { type CommonOptions, Misfit } from "../method.ts";
import type { Monitor } from "../monitor.ts";
import { withRay } from "./diverging.ts";

/** As `asSmooth`, but a quadratic program gets its tape only when it is solved. */
export function asDifferentiable(problem: Problem): AlgebraicProgram | Misfit {
  const program = asAlgebraic(problem);
  return !(program instanceof Misfit) && program.kind === "nonlinear" && epigraphOf(program)
    ? new Misfit("the problem is not smooth")
    : program;
}

type Solver<Program, Options> = (program: Program, options: Options, monitor: Monitor) => Claim;

export function onAnyProgram<Options extends CommonOptions>(
  solve: Solver<NonlinearProgram, Options>,
): Solver<AlgebraicProgram, Options> {
  return (program, options, monitor) =>
    withRay(program, solve(onTape(program), options, monitor), options.tolerance, monitor);
}
