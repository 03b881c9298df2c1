import type { BenchOptions, Suite } from "../suite.ts";
import { linearEllipsoidExperiments } from "./linear-ellipsoid.ts";
import { nonsmoothExperiments } from "./nonsmooth.ts";
import { projectionExperiments } from "./projection.ts";
import { quadraticExperiments } from "./quadratic.ts";
import { semiInfiniteExperiments } from "./semi-infinite.ts";
import { semidefiniteExperiments } from "./semidefinite.ts";
import { splittingExperiments } from "./splitting.ts";
import { trustRegionExperiments } from "./trust-region.ts";

const EXPERIMENTS: Readonly<Record<string, Suite>> = {
  ...projectionExperiments,
  ...quadraticExperiments,
  ...trustRegionExperiments,
  ...splittingExperiments,
  ...semidefiniteExperiments,
  ...nonsmoothExperiments,
  ...linearEllipsoidExperiments,
  ...semiInfiniteExperiments,
};

/** Reruns the papers' experiments: all of them, or those of the methods that --only names. */
export async function papers(options: BenchOptions): Promise<boolean> {
  let passed = true;
  for (const [method, experiment] of Object.entries(EXPERIMENTS)) {
    if (options.only && !options.only.includes(method)) continue;
    console.log(`\n== ${method}`);
    if (!(await experiment(options))) passed = false;
  }
  return passed;
}
