import type { Suite } from "../suite.ts";

/** By method. */
export const semidefiniteExperiments: Readonly<Record<string, Suite>> = {};
