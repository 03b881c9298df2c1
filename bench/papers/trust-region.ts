import type { Suite } from "../suite.ts";

/** By method. */
export const trustRegionExperiments: Readonly<Record<string, Suite>> = {};
