import { z } from "zod";
import { limitSchema } from "../limit-input.ts";
import { namedRecord } from "../named-record.ts";

function oneOrEach<T extends z.ZodType>(
  entry: T,
  what: string,
): z.ZodUnion<[T, z.ZodArray<T>, z.ZodArray<z.ZodArray<T>>]> {
  return z.union([entry, z.array(entry), z.array(z.array(entry))], { error: `Expected ${what}, or an array of these` });
}

const side = z.int().min(1);
const bounds = oneOrEach(limitSchema, 'a number, null, "inf" or "-inf"');

export const variableSchema = z
  .strictObject({
    size: z.union([side, z.array(side).min(1).max(2)], { error: "Expected a length, or [rows, columns]" }).optional(),
    lower: bounds.optional(),
    upper: bounds.optional(),
    start: oneOrEach(z.number(), "a number").optional(),
    integer: z.boolean().optional(),
  })
  .meta({ id: "Variable", description: "A scalar, or an array if it has a size. It is free unless bounded." });

const matrix = z.array(z.array(z.number()));

export const dataSchema = z.union([z.number(), z.array(z.number()), matrix, z.array(matrix)], {
  error: "Expected a number, or an array of numbers with up to three dimensions",
});

export const constraintSchema = z
  .union(
    [
      z.string(),
      z.strictObject({
        name: z.string().min(1).optional(),
        expression: z.string(),
        forAll: namedRecord(z.array(z.number()).length(2))
          .optional()
          .describe("Indices, each with its interval: the constraint must hold for all their values."),
      }),
    ],
    { error: "Expected a text, or {name, expression}" },
  )
  .meta({ id: "Constraint" });

export const modelSchema = z
  .strictObject({
    type: z.literal("model"),
    variables: namedRecord(variableSchema),
    data: namedRecord(dataSchema).optional(),
    minimize: z.string().optional(),
    maximize: z.string().optional(),
    constraints: z.array(constraintSchema).optional(),
    convex: z.boolean().optional().describe("Your word that the problem is convex, where that cannot be proved."),
  })
  .meta({ id: "Model", description: "A problem as algebra. With no objective, the job is to find a feasible point." });

export type ModelInput = z.infer<typeof modelSchema>;
export type VariableInput = z.infer<typeof variableSchema>;
export type ConstraintInput = z.infer<typeof constraintSchema>;
