import type { SaddleProblem } from "../../problems/saddle/problem.ts";
import type { Claim } from "../claim.ts";
import type { Verdict } from "../verdict.ts";

export function judgeSaddle(_problem: SaddleProblem, _claim: Claim, _tolerance: number): Verdict {
  throw new Error("No reader makes a saddle problem.");
}
