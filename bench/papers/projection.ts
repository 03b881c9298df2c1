import type { Suite } from "../suite.ts";

/** By method. */
export const projectionExperiments: Readonly<Record<string, Suite>> = {};
