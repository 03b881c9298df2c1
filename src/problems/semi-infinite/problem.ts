import type { Program } from "../program.ts";
import type { Facts } from "../structure.ts";

export interface SemiInfiniteProgram extends Program {
  readonly kind: "semi-infinite";
}

export function semiInfiniteFacts(_problem: SemiInfiniteProgram): Facts {
  throw new Error("No reader makes a semi-infinite problem.");
}
