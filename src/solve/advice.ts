import { brief } from "../certify/wording.ts";
import { Evaluator } from "../expressions/evaluator.ts";
import { Jacobian } from "../expressions/jacobian.ts";
import { reachable } from "../expressions/tape.ts";
import { quote } from "../input-error.ts";
import type { SparseMatrix } from "../linalg/sparse.ts";
import { positionsWhere } from "../linalg/vector.ts";
import { type AlgebraicProgram, constraintName, isAlgebraic, type Problem, variableName } from "../problems/program.ts";
import { startWithinBounds, undefinedAtStart } from "../problems/start.ts";

/** Coefficients that span more than this leave few digits for the answer. */
const WIDE_SPAN = 1e9;
const HUGE_LIMIT = 1e10;

/** What may be a mistake in a valid problem, or may cost accuracy. */
export function adviceOn(problem: Problem): string[] {
  if (!isAlgebraic(problem)) return [];
  const { matrix, gradient } = derivativesAtStart(problem);
  const undefinedPart = problem.kind === "nonlinear" ? undefinedAtStart(problem) : undefined;
  const what = problem.kind === "nonlinear" ? "derivatives at the start" : "coefficients";
  const columnOf = (p: number): number => matrix.start.findLastIndex((from) => from <= p);
  return [
    undefinedPart && `${undefinedPart}. The solver will look for another start.`,
    unusedVariables(problem),
    wideSpan(
      `the constraints' ${what}`,
      matrix.value,
      (p) => `${quote(variableName(problem, columnOf(p)))} in ${quote(constraintName(problem, matrix.index[p]))}`,
    ),
    wideSpan(`the objective's ${what}`, gradient, (j) => quote(variableName(problem, j))),
    hugeLimit(problem),
  ].filter((advice) => advice !== undefined);
}

function derivativesAtStart(program: AlgebraicProgram): { matrix: SparseMatrix; gradient: Float64Array } {
  if (program.kind === "quadratic") return { matrix: program.A, gradient: program.c };
  const evaluator = new Evaluator(program.tape);
  const gradient = startWithinBounds(program);
  evaluator.evaluate(gradient);
  evaluator.gradient(0, gradient);
  return { matrix: new Jacobian(evaluator).update(), gradient };
}

function unusedVariables(program: AlgebraicProgram): string | undefined {
  const isReached = program.kind === "nonlinear" ? reachable(program.tape, program.tape.outputs) : undefined;
  const unused = positionsWhere(program.variables.lower.length, (j) =>
    program.kind === "nonlinear"
      ? !isReached?.[j]
      : program.c[j] === 0 && [program.A, program.Q].every(({ start }) => start[j + 1] === start[j]),
  );
  if (unused.length === 0) return undefined;
  const names = Array.from(unused.subarray(0, 10), (j) => quote(variableName(program, j))).join(", ");
  return `Unused variables, in neither the objective nor a constraint: ${names}${unused.length > 10 ? ` and ${unused.length - 10} more` : ""}.`;
}

function wideSpan(subject: string, values: Float64Array, place: (position: number) => string): string | undefined {
  let least = -1;
  let most = -1;
  values.forEach((value, p) => {
    if (value === 0 || !Number.isFinite(value)) return;
    if (least < 0 || Math.abs(value) < Math.abs(values[least])) least = p;
    if (most < 0 || Math.abs(value) > Math.abs(values[most])) most = p;
  });
  if (!(Math.abs(values[most] / values[least]) > WIDE_SPAN)) return undefined;
  const [from, to] = [least, most].map((p) => `${brief(Math.abs(values[p]))} (${place(p)})`);
  return `Bad scaling: ${subject} run from ${from} to ${to}. Units that bring them nearer to 1 give more accurate answers.`;
}

function hugeLimit(program: AlgebraicProgram): string | undefined {
  for (const [{ lower, upper }, name] of [
    [program.variables, variableName],
    [program.constraints, constraintName],
  ] as const) {
    const isHuge = (limit: number): boolean => Math.abs(limit) >= HUGE_LIMIT && Number.isFinite(limit);
    const k = lower.findIndex((limit, i) => isHuge(limit) || isHuge(upper[i]));
    if (k >= 0)
      return `Bad scaling: ${quote(name(program, k))} has a limit of ${brief(isHuge(lower[k]) ? lower[k] : upper[k])}. If that stands for no limit, leave it out.`;
  }
  return undefined;
}
