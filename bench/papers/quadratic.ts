import type { Suite } from "../suite.ts";
import { napheapExperiments } from "./quadratic-napheap.ts";
import { psaqpExperiments } from "./quadratic-psaqp.ts";
import { toddExperiments } from "./quadratic-todd.ts";

/** By method. */
export const quadraticExperiments: Readonly<Record<string, Suite>> = {
  napheap: napheapExperiments,
  psaqp: psaqpExperiments,
  "primal-dual-lp": toddExperiments,
};
