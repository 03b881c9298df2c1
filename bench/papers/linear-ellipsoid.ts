import type { Suite } from "../suite.ts";

/** By method. */
export const linearEllipsoidExperiments: Readonly<Record<string, Suite>> = {};
