import { quote } from "../input-error.ts";
import { constraintName, type Program, variableName } from "../problems/program.ts";
import type { Owner, Residual } from "./kkt.ts";
import type { KktReport, ResidualReport } from "./report.ts";

const TEST_NAMES: Readonly<Record<keyof KktReport, string>> = {
  primal: "feasibility",
  integrality: "integrality",
  dual: "stationarity",
  complementarity: "complementarity",
  gap: "gap",
};

export const ASSERTED_CONVEX = 'The problem is convex, as the model says ("convex": true). That was not proved.';

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function nameOf(program: Program, { owner, index }: { owner: Owner; index: number }): string {
  return owner === "variable" ? variableName(program, index) : constraintName(program, index);
}

export function namedResidual(
  program: Program,
  { absolute, relative, worst }: Pick<Residual, "absolute" | "relative" | "worst">,
): ResidualReport {
  return { absolute, relative, worst: worst && nameOf(program, worst) };
}

/** An error or a tolerance, to two digits. */
export function brief(value: number): string {
  return value === 0 || !Number.isFinite(value) ? String(value) : value.toExponential(1).replace(".0e", "e");
}

/** An objective, to ten digits. */
export function readable(value: number): string {
  return String(Number(value.toPrecision(10)));
}

/** A clause on the first test that fails, if any does. */
export function failedTest(kkt: KktReport, tolerance: number): string | undefined {
  for (const [test, name] of Object.entries(TEST_NAMES)) {
    const residual = kkt[test as keyof KktReport];
    if (!residual || residual.relative <= tolerance) continue;
    const place = residual.worst === undefined ? "" : ` at ${quote(residual.worst)}`;
    return `the ${name} test fails${place}, with ${brief(residual.relative)} against a tolerance of ${brief(tolerance)}`;
  }
  return undefined;
}
