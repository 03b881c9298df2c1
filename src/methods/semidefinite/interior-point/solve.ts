import type { Claim } from "../../../certify/claim.ts";
import type { SemidefiniteProgram } from "../../../problems/semidefinite/problem.ts";
import type { CommonOptions } from "../../method.ts";
import type { Monitor } from "../../monitor.ts";

export function solveSemidefinite(_program: SemidefiniteProgram, _options: CommonOptions, _monitor: Monitor): Claim {
  throw new Error("No reader makes a semidefinite problem.");
}
