import { z } from "zod";
import { InputError } from "../input-error.ts";
import { knapsackProgram } from "./knapsack.ts";
import { limitSchema, limitsSchema, readLimits } from "./limit-input.ts";
import { readVector, requireDimension } from "./matrix-input.ts";
import { problemType } from "./problem-type.ts";
import type { QuadraticProgram } from "./program.ts";

const coefficientsSchema = z.union([z.number(), z.array(z.number())], {
  error: "Expected a number, or an array of numbers",
});

const knapsackSchema = z
  .strictObject({
    type: z.literal("knapsack"),
    d: coefficientsSchema.describe("The curvatures, none negative: one for all variables, or one each."),
    y: z.array(z.number()).min(1).describe("The gain of each variable. With d = 1, the point that is projected."),
    a: coefficientsSchema.optional().describe("The row: one entry for all variables, or one each. The default is 1."),
    rowLower: limitSchema.optional(),
    rowUpper: limitSchema.optional(),
    lower: limitsSchema.optional().describe("Lower bounds on x. Variables are free unless bounded."),
    upper: limitsSchema.optional().describe("Upper bounds on x."),
  })
  .meta({
    id: "KnapsackProblem",
    description: "Minimize the sum of d x^2 / 2 - y x, with rowLower <= a'x <= rowUpper and lower <= x <= upper.",
  });

function readKnapsack(input: z.infer<typeof knapsackSchema>): QuadraticProgram {
  const n = input.y.length;
  requireDimension({ path: "problem.y" }, n, "variables");
  if (input.rowLower === undefined && input.rowUpper === undefined)
    throw new InputError({ path: "problem" }, "The row has no limits.", "Give rowLower, rowUpper or both.");
  const d = readVector(input.d, n, "problem.d", "entry of y");
  const negative = d.findIndex((entry) => entry < 0);
  if (negative >= 0) {
    throw new InputError(
      { path: Array.isArray(input.d) ? `problem.d[${negative}]` : "problem.d" },
      `The curvature ${d[negative]} is negative, so the problem is not convex.`,
      'Send a nonconvex problem with the type "quadratic".',
    );
  }
  return knapsackProgram({
    d,
    y: Float64Array.from(input.y),
    a: readVector(input.a ?? 1, n, "problem.a", "entry of y"),
    lower: readLimits(input.lower, "lower", n, "problem.lower", "variable"),
    upper: readLimits(input.upper, "upper", n, "problem.upper", "variable"),
    rowLower: readLimits(input.rowLower, "lower", 1, "problem.rowLower", "row")[0],
    rowUpper: readLimits(input.rowUpper, "upper", 1, "problem.rowUpper", "row")[0],
  });
}

export const KNAPSACK_TYPES = [problemType(knapsackSchema, readKnapsack)] as const;
