import { z } from "zod";
import type { IndexPoint } from "../../problems/semi-infinite/discretize.ts";
import { figure } from "../figure.ts";

/**
 * A dual measure with finite support, and the other multipliers with it. y has an entry for each row of the finite
 * part and then one for each point. In a claim of infeasibility it is a Farkas ray.
 */
export interface Measure {
  readonly points: readonly IndexPoint[];
  readonly y: Float64Array;
  readonly z?: Float64Array;
}

/** What a claim on a semi-infinite problem may carry. */
export interface SemiInfiniteEvidence {
  readonly measure?: Measure;
}

const place = z.record(z.string(), figure).describe("The value of each index.");

export const SEMI_INFINITE_CERTIFICATES = [
  z.object({
    type: z.literal("dual-measure"),
    verified: z.boolean(),
    proves: z.enum(["bound", "infeasibility"]),
    points: z.array(
      z.object({
        constraint: z.string(),
        at: place,
        weight: figure.describe("A shadow price. In a proof of infeasibility it is positive at a lower limit."),
      }),
    ),
    constraints: z.array(figure).optional().describe("For infeasibility, each constraint's total weight."),
    bound: figure.optional().describe("The dual objective: a bound, up to the residual times the solution's size."),
    residual: figure.describe("How far the weighted rows are from the objective's gradient, or from zero."),
  }),
] as const;

export const SEMI_INFINITE_REPORT = {
  forAll: z
    .array(
      z.object({
        constraint: z.string(),
        leastSlack: figure.describe("The least slack that was found. It is negative at a violation."),
        at: place,
        violationBound: figure.describe("No point of the index set is violated by more, by interval arithmetic."),
        feasibility: z
          .enum(["proven", "violated", "sampled"])
          .describe("sampled: no violation beyond the tolerance was found, but the bound does not rule one out."),
        cells: z.int(),
      }),
    )
    .optional()
    .describe("Each forAll constraint, over its whole index set."),
};
