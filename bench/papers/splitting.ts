import type { Suite } from "../suite.ts";

/** By method. */
export const splittingExperiments: Readonly<Record<string, Suite>> = {};
