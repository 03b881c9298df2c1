import type { SeparableProblem } from "../../problems/separable/problem.ts";
import type { Claim } from "../claim.ts";
import type { Verdict } from "../verdict.ts";

export function judgeSeparable(_problem: SeparableProblem, _claim: Claim, _tolerance: number): Verdict {
  throw new Error("No reader makes a separable problem.");
}
