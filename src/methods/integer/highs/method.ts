import { z } from "zod";
import { nonzeros } from "../../../linalg/sparse.ts";
import { isDiscrete, type Problem, type QuadraticProgram } from "../../../problems/program.ts";
import { asConvexQuadratic } from "../../fits.ts";
import { defineMethod, Misfit } from "../../method.ts";
import { loadHighs } from "./library.ts";
import { solveWithHighs } from "./solve.ts";

export const highs = defineMethod({
  id: "highs",
  summary: "The HiGHS library: branch and bound for integer variables, and the simplex method for a vertex.",
  accepts: "Linear programs, with or without integer and semi-continuous variables, and convex quadratic programs.",
  reference: 'Q. Huangfu and J. A. J. Hall, "Parallelizing the dual revised simplex method" (2018).',
  options: {
    solver: z.enum(["choose", "simplex", "ipm"]).default("choose").describe("HiGHS's method for a linear program."),
  },
  example: {
    problem: {
      type: "linear",
      sense: "maximize",
      c: [9, 11, 13, 15],
      A: [[6, 5, 9, 7]],
      rowUpper: 20,
      lower: 0,
      upper: 1,
      integer: [0, 1, 2, 3],
    },
  },
  async prepare(): Promise<void> {
    await loadHighs();
  },
  fit(problem: Problem): QuadraticProgram | Misfit {
    if (!isDiscrete(problem)) return asConvexQuadratic(problem);
    const isLinear = problem.kind === "quadratic" && nonzeros(problem.Q) === 0;
    return isLinear ? problem : new Misfit("integer variables need a linear objective and linear constraints");
  },
  solve: solveWithHighs,
});
