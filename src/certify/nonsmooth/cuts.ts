import type { AlgebraicProgram } from "../../problems/program.ts";
import type { Bound } from "../bound.ts";
import type { Claim } from "../claim.ts";

export function cutBound(_program: AlgebraicProgram, _claim: Claim, _tolerance: number): Bound | undefined {
  return undefined;
}
