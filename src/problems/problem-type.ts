import type { z } from "zod";
import type { Problem } from "./program.ts";

/** A value of `problem.type`: its schema, which has a literal `type` field, and its reader. */
export interface ProblemType<Schema extends z.ZodObject = z.ZodObject> {
  readonly schema: Schema;
  read(input: z.infer<Schema>): Problem;
}

export function problemType<Schema extends z.ZodObject>(
  schema: Schema,
  read: (input: z.infer<Schema>) => Problem,
): ProblemType<Schema> {
  return { schema, read };
}
