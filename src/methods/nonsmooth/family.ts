import { convexityOf } from "../../problems/convex-oracle.ts";
import type { Problem } from "../../problems/program.ts";
import type { Choice, Family } from "../family.ts";
import { conjugateSubgradient } from "./conjugate-subgradient/method.ts";
import { ellipsoid } from "./ellipsoid/method.ts";
import { ellipsoidSmooth } from "./ellipsoid-smooth/method.ts";
import { separatingPlanes } from "./separating-planes/method.ts";

/** Up to this size the ellipsoid method takes a fraction of a second, and nothing is as hard to upset. */
const SMALL = 15;

function fallbacks(problem: Problem): Choice[] {
  if (problem.kind === "saddle") return [{ id: ellipsoid.id }];
  if (problem.kind !== "nonlinear" || !convexityOf(problem)) return [];
  const bundles = [conjugateSubgradient, separatingPlanes];
  const order = problem.variables.lower.length <= SMALL ? [ellipsoid, ...bundles] : [...bundles, ellipsoid];
  return order.map(({ id }) => ({ id, timeShare: 0.5 }));
}

export const nonsmoothFamily: Family = {
  methods: [ellipsoid, ellipsoidSmooth, separatingPlanes, conjugateSubgradient],
  fallbacks,
};
