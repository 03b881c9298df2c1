import type { Program } from "../program.ts";
import type { Facts } from "../structure.ts";

export interface SeparableProblem extends Program {
  readonly kind: "separable";
}

export function separableFacts(_problem: SeparableProblem): Facts {
  throw new Error("No reader makes a separable problem.");
}
