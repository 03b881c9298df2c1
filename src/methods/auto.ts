import { epigraphOf } from "../problems/epigraph.ts";
import { isAlgebraic, isDiscrete, type Problem } from "../problems/program.ts";
import type { Choice } from "./family.ts";
import { FAMILIES } from "./registry.ts";

function generalChoices(problem: Problem): Choice[] {
  if (isDiscrete(problem)) return [{ id: "highs" }];
  return [{ id: "interior-point" }, { id: "highs" }, { id: "npasa" }];
}

/** The methods to try, in order, until one's answer is conclusive. Those that do not fit the problem are skipped. */
export function autoChoices(problem: Problem): Choice[] {
  const form = (problem.kind === "nonlinear" && epigraphOf(problem)?.program) || problem;
  return [
    ...FAMILIES.flatMap((family) => family.preferred?.(problem) ?? []),
    ...(isAlgebraic(form) ? generalChoices(form) : []),
    ...FAMILIES.flatMap((family) => family.fallbacks?.(problem) ?? []),
  ];
}
