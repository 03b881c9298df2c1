import { z } from "zod";
import type { Problem } from "./program.ts";
import { linearSchema, quadraticSchema, readQuadratic } from "./quadratic-input.ts";

export const problemSchema = z.discriminatedUnion("type", [linearSchema, quadraticSchema]).meta({ id: "Problem" });

export type ProblemInput = z.infer<typeof problemSchema>;

/** The internal form of a problem sent as JSON. */
export function readProblem(input: ProblemInput): Problem {
  return readQuadratic(input);
}
