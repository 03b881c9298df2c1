import { z } from "zod";
import { figure } from "../../certify/figure.ts";

const limitSchema = z.object({
  kind: z.enum(["constraint", "bound"]),
  name: z.string(),
  side: z.enum(["lower", "upper"]),
  limit: figure,
});

/** What a report adds to say why a problem has no solution. */
export const explanationSchema = z.object({
  conflict: z
    .object({
      members: z.array(limitSchema),
      irreducible: z
        .boolean()
        .describe("Whether it was shown that the rest can be met once any one member is dropped."),
    })
    .optional()
    .describe("Limits that cannot all hold."),
  relaxation: z
    .object({ changes: z.array(limitSchema.extend({ newLimit: figure })), total: figure })
    .optional()
    .describe("The changes of constraints' limits, least in their sum, that make the problem feasible."),
  runaway: z
    .array(z.object({ name: z.string(), rate: figure }))
    .optional()
    .describe("The variables that run away, fastest first. The fastest has a rate of 1 or -1."),
  violated: z
    .array(z.object({ name: z.string(), violation: figure }))
    .optional()
    .describe("The constraints that stay violated, worst first."),
});

export type Explanation = z.infer<typeof explanationSchema>;
export type NamedLimit = z.infer<typeof limitSchema>;
