import type { Problem } from "../problems/program.ts";
import { structureOf } from "../problems/structure.ts";

/** A method for `auto` to try. */
export interface Choice {
  readonly id: string;
  readonly options?: Readonly<Record<string, unknown>>;
  /** The share of the remaining time that it may use, if another choice follows. The default is all of it. */
  readonly timeShare?: number;
}

/** The methods to try, in order, until one's answer is conclusive. Those that do not fit the problem are skipped. */
export function autoChoices(problem: Problem): Choice[] {
  if (structureOf(problem).discrete) return [{ id: "highs" }];
  return [{ id: "interior-point" }, { id: "highs" }];
}
