import { autoChoices } from "../methods/auto.ts";
import { type Method, Misfit, type Runner } from "../methods/method.ts";
import { METHODS, methodById } from "../methods/registry.ts";
import type { SolveRequest } from "./request.ts";

/** The problem is valid, but the method asked for does not take it. */
export class MisfitError extends Error {
  readonly methods: readonly string[];

  constructor(reason: string, methods: readonly string[]) {
    super(methods.length > 0 ? `${reason} Methods that fit: ${methods.join(", ")}.` : reason);
    this.methods = methods;
  }
}

export interface Step {
  readonly method: Method;
  readonly run: Runner;
  readonly options: Readonly<Record<string, unknown>>;
  readonly timeShare: number;
}

type Asked = Pick<SolveRequest, "problem" | "limits">;

export function fit(method: Method, { problem, limits }: Asked): Runner | Misfit {
  return limits.disabledMethods.includes(method.id) ? new Misfit("it is switched off here") : method.fit(problem);
}

export function fittingMethods(request: Asked): string[] {
  return METHODS.filter((method) => !(fit(method, request) instanceof Misfit)).map(({ id }) => id);
}

/** The methods to run, in order: the one that was named, or those of `auto`'s choices that fit. */
export function plan(request: SolveRequest): Step[] {
  const isAuto = request.method === "auto";
  const choices = isAuto ? autoChoices(request.problem) : [{ id: request.method, options: request.methodOptions }];
  const steps: Step[] = [];
  let refusal = "";
  for (const { id, options = {}, timeShare = 1 } of choices) {
    const method = methodById(id);
    if (!method) throw new Error(`Method ${id} is not in the registry.`);
    const run = fit(method, request);
    if (run instanceof Misfit) refusal ||= `${id} does not take this problem, because ${run.reason}.`;
    else steps.push({ method, run, options, timeShare });
  }
  if (steps.length > 0) return steps;
  throw new MisfitError(
    `${isAuto ? "auto has no method for this problem: " : "Method "}${refusal}`,
    fittingMethods(request),
  );
}
