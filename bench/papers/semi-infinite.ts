import type { Suite } from "../suite.ts";

/** By method. */
export const semiInfiniteExperiments: Readonly<Record<string, Suite>> = {};
