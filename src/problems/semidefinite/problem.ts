import type { Program } from "../program.ts";
import type { Facts } from "../structure.ts";

export interface SemidefiniteProgram extends Program {
  readonly kind: "semidefinite";
}

export function semidefiniteFacts(_problem: SemidefiniteProgram): Facts {
  throw new Error("No reader makes a semidefinite problem.");
}
