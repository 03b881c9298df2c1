import type { Suite } from "../suite.ts";

/** By method. */
export const quadraticExperiments: Readonly<Record<string, Suite>> = {};
