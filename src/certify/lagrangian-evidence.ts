import { z } from "zod";
import { figure } from "./figure.ts";

/** Multipliers for the program's quadratic form, in which a Euclidean norm stands as its square. */
export interface LagrangianMultipliers {
  readonly y: Float64Array;
  readonly z?: Float64Array;
  /** The objective is left out of the Lagrangian, whose least value is then to be positive. */
  readonly provesInfeasibility?: boolean;
}

/** What a claim may carry for this part of the checker. */
export interface LagrangianEvidence {
  /** For a program of quadratic functions: multipliers that make its Lagrangian strictly convex. */
  readonly lagrangian?: LagrangianMultipliers;
}

export const LAGRANGIAN_CERTIFICATES = [
  z.object({
    type: z.literal("lagrangian"),
    verified: z.boolean(),
    bound: figure.describe("The least value of the Lagrangian. It is infinite if there is no feasible point."),
    constraints: z.array(figure).describe("The multipliers of the minimization. A norm counts as its square."),
    bounds: z.array(figure).optional(),
  }),
] as const;
