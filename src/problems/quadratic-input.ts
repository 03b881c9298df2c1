import { z } from "zod";
import { InputError } from "../input-error.ts";
import { zeroMatrix } from "../linalg/sparse.ts";
import { limitsSchema, readLimits, requireDistinct } from "./limit-input.ts";
import {
  matrixSchema,
  readMatrix,
  readSymmetric,
  requireDimension,
  requireInRange,
  requireLength,
} from "./matrix-input.ts";
import { type QuadraticProgram, quadraticProgram, type Sense } from "./program.ts";

export const senseSchema = z
  .enum(["minimize", "maximize", "min", "max"])
  .optional()
  .describe("The default is minimize.");

export function readSense(input: z.infer<typeof senseSchema>): Sense {
  return input?.startsWith("max") ? "maximize" : "minimize";
}

const linearFields = {
  sense: senseSchema,
  c: z.array(z.number()).min(1).describe("The cost of each variable."),
  constant: z.number().optional().describe("Added to the objective."),
  A: matrixSchema.optional(),
  rowLower: limitsSchema.optional().describe("Lower limits on Ax: one for all rows, or one each."),
  rowUpper: limitsSchema.optional().describe("Upper limits on Ax."),
  lower: limitsSchema.optional().describe("Lower bounds on x. Variables are free unless bounded."),
  upper: limitsSchema.optional().describe("Upper bounds on x."),
  integer: z.array(z.int().min(0)).optional().describe("The indices of the integer variables."),
  variableNames: z.array(z.string().min(1)).optional(),
  constraintNames: z.array(z.string().min(1)).optional(),
};

export const linearSchema = z.strictObject({ type: z.literal("linear"), ...linearFields }).meta({
  id: "LinearProblem",
  description: "Minimize or maximize c'x + constant, with rowLower <= Ax <= rowUpper and lower <= x <= upper.",
});

export const quadraticSchema = z
  .strictObject({ type: z.literal("quadratic"), ...linearFields, c: linearFields.c.optional(), Q: matrixSchema })
  .meta({ id: "QuadraticProblem", description: "As a linear problem, with x'Qx / 2 added. Q is full and symmetric." });

export function readQuadratic(input: z.infer<typeof linearSchema | typeof quadraticSchema>): QuadraticProgram {
  const givenQ = input.type === "quadratic" ? input.Q : undefined;
  const n = input.c?.length ?? (Array.isArray(givenQ) ? givenQ.length : (givenQ?.shape[0] ?? 0));
  if (n === 0) throw new InputError({ path: "problem.Q" }, "The problem has no variables.");
  requireDimension({ path: givenQ && !input.c ? "problem.Q" : "problem.c" }, n, "variables");
  const A = readMatrix(input.A ?? [], n, "problem.A");
  if (A.rows > 0 && input.rowLower === undefined && input.rowUpper === undefined) {
    throw new InputError({ path: "problem.A" }, "The rows have no limits.", "Give rowLower, rowUpper or both.");
  }
  requireInRange("problem.integer", input.integer ?? [], n);
  return quadraticProgram({
    sense: readSense(input.sense),
    c: input.c ? Float64Array.from(input.c) : new Float64Array(n),
    Q: givenQ ? readSymmetric(givenQ, n, "problem.Q", "Q") : zeroMatrix(n, n),
    constant: input.constant,
    A,
    variables: {
      lower: readLimits(input.lower, "lower", n, "problem.lower", "variable"),
      upper: readLimits(input.upper, "upper", n, "problem.upper", "variable"),
      names: readNames(input.variableNames, n, "problem.variableNames", "variable"),
    },
    constraints: {
      lower: readLimits(input.rowLower, "lower", A.rows, "problem.rowLower", "row of A"),
      upper: readLimits(input.rowUpper, "upper", A.rows, "problem.rowUpper", "row of A"),
      names: readNames(input.constraintNames, A.rows, "problem.constraintNames", "row of A"),
    },
    integer: Int32Array.from(new Set(input.integer)).sort(),
  });
}

function readNames(names: string[] | undefined, length: number, path: string, each: string): string[] | undefined {
  if (!names) return undefined;
  requireLength(path, names.length, length, `one for each ${each}`);
  requireDistinct(names, (position) => `${path}[${position}]`);
  return names;
}
