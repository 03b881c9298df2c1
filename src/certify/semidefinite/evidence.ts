import { z } from "zod";
import { figure } from "../figure.ts";

/** What a claim may carry for this part of the checker. Each matrix is full and by rows, one for each LMI. */
export interface SemidefiniteEvidence {
  /** The multipliers of the matrix inequalities. */
  readonly dualMatrices?: readonly Float64Array[];
  /** With `farkas`, weights of the matrix inequalities that prove infeasibility. */
  readonly farkasMatrices?: readonly Float64Array[];
}

const matrices = z
  .array(z.object({ name: z.string(), matrix: z.array(z.array(figure)) }))
  .describe("A positive semidefinite matrix for each matrix inequality.");

export const SEMIDEFINITE_CERTIFICATES = [
  z.object({
    type: z.literal("dual-matrices"),
    verified: z.boolean(),
    bound: figure.describe("The dual objective."),
    matrices,
  }),
  z.object({
    type: z.literal("farkas-matrices"),
    verified: z.boolean(),
    matrices,
    constraints: z.array(figure),
    bounds: z.array(figure),
    residual: figure,
    margin: figure,
  }),
] as const;

export const SEMIDEFINITE_REPORT = {
  dimacs: z
    .array(figure)
    .optional()
    .describe(
      "The six DIMACS errors: the dual matrix's residual and cone, the slack's residual and cone, and two gaps.",
    ),
};
