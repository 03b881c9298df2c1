import type { Program } from "../program.ts";
import type { Facts } from "../structure.ts";

export interface SaddleProblem extends Program {
  readonly kind: "saddle";
}

export function saddleFacts(_problem: SaddleProblem): Facts {
  throw new Error("No reader makes a saddle problem.");
}
