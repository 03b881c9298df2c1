import type { SemiInfiniteProgram } from "../../problems/semi-infinite/problem.ts";
import type { Claim } from "../claim.ts";
import type { Verdict } from "../verdict.ts";

export function judgeSemiInfinite(_problem: SemiInfiniteProgram, _claim: Claim, _tolerance: number): Verdict {
  throw new Error("No reader makes a semi-infinite problem.");
}
