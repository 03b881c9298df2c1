import type { Suite } from "../suite.ts";

/** By method. */
export const nonsmoothExperiments: Readonly<Record<string, Suite>> = {};
