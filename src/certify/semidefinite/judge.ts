import type { SemidefiniteProgram } from "../../problems/semidefinite/problem.ts";
import type { Claim } from "../claim.ts";
import type { Verdict } from "../verdict.ts";

export function judgeSemidefinite(_problem: SemidefiniteProgram, _claim: Claim, _tolerance: number): Verdict {
  throw new Error("No reader makes a semidefinite problem.");
}
