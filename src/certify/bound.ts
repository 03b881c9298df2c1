import { type AlgebraicProgram, isDiscrete, senseSign } from "../problems/program.ts";
import type { Claim } from "./claim.ts";
import { lagrangianBound } from "./lagrangian-bound.ts";
import { cutBound } from "./nonsmooth/cuts.ts";
import type { Report } from "./report.ts";
import { doubtOnSearch } from "./search-doubt.ts";

/** A lower bound on the objective of the minimization, with what the report says of it. Infinity means infeasible. */
export interface Bound extends Pick<Report, "certificate" | "assumptions" | "warnings"> {
  readonly value: number;
  /** The evidence contradicts the convexity that the user asserted. */
  readonly refutesConvexity?: boolean;
}

/** The bound that the claim's evidence proves, or else the one that the method asserts. */
export function boundOf(program: AlgebraicProgram, claim: Claim, tolerance: number): Bound | undefined {
  const proven = cutBound(program, claim, tolerance) ?? lagrangianBound(program, claim);
  if (proven || !claim.bound) return proven;
  const { value, assumption } = claim.bound;
  const doubt =
    program.kind === "quadratic" && isDiscrete(program) && doubtOnSearch(program, claim.point?.x, tolerance);
  if (doubt) return { value: -Infinity, warnings: [doubt] };
  return {
    value,
    certificate: { type: "bound", verified: false, bound: senseSign(program) * value },
    assumptions: [assumption],
  };
}
