import type { Problem } from "../problems/program.ts";
import type { Method } from "./method.ts";

/** A method for `auto` to try. */
export interface Choice {
  readonly id: string;
  readonly options?: Readonly<Record<string, unknown>>;
  /** The share of the remaining time that it may use, if another choice follows. The default is all of it. */
  readonly timeShare?: number;
  /** It starts from the best point so far, to finish what an earlier choice nearly did. */
  readonly resumes?: boolean;
  /** It also gets a short run after an earlier choice has found a local optimum, since it may find a lower one. */
  readonly rivals?: boolean;
}

/** Related methods, and when `auto` tries them: before the general methods, or after those have fallen short. */
export interface Family {
  readonly methods: readonly Method[];
  preferred?(problem: Problem): Choice[];
  fallbacks?(problem: Problem): Choice[];
}
