import { TapeBuilder } from "../../expressions/builder.ts";
import { Compiler } from "../../expressions/language/compiler.ts";
import { parse } from "../../expressions/language/parser.ts";
import { Source } from "../../expressions/language/tokens.ts";
import { InputError, quote } from "../../input-error.ts";
import { requireDistinct } from "../limit-input.ts";
import { requireDimension } from "../matrix-input.ts";
import type { NonlinearProgram } from "../program.ts";
import { compileConstraint, type Row } from "./constraints.ts";
import { declareData, declareVariables, type Scope } from "./declarations.ts";
import type { ModelInput } from "./schema.ts";

/** A compiler for expressions in the names of a scope, on a new tape of so many variables. */
export function compilerFor(scope: Scope, variables: number): Compiler {
  const compiler = new Compiler(new TapeBuilder(variables));
  for (const [name, value] of scope) compiler.scope.set(name, value);
  return compiler;
}

/** The node of an expression with one value. */
export function compileScalar(compiler: Compiler, text: string, path: string): number {
  compiler.source = new Source(text, path);
  const syntax = parse(compiler.source);
  if (syntax.type === "comparison") {
    compiler.source.fail(syntax.operators[0].offset, "An objective has no comparison.", "Write the expression alone.");
  }
  return compiler.algebra.node(compiler.scalar(syntax));
}

export function hasForAll(constraint: NonNullable<ModelInput["constraints"]>[number]): boolean {
  return typeof constraint !== "string" && constraint.forAll !== undefined;
}

function lostLimitWarnings(rows: readonly Row[]): string[] {
  const lost = rows.filter((row) => row.lostLimit);
  if (lost.length === 0) return [];
  const places = quote(lost[0].name) + (lost.length > 1 ? ` and ${lost.length - 1} more` : "");
  return [`A limit of 1e20 or beyond counts as none, in ${places}. If it is meant, divide the constraint by it.`];
}

/** A model less its `forAll` constraints, with the scope in which those can be compiled. */
export function readFinitePart(input: ModelInput): { program: NonlinearProgram; scope: Scope } {
  if (input.minimize !== undefined && input.maximize !== undefined) {
    throw new InputError(
      { path: "problem.maximize" },
      "A model has one objective.",
      "Give minimize or maximize, not both.",
    );
  }
  const scope: Scope = new Map();
  const declarations = declareVariables(scope, input.variables);
  declareData(scope, input.data);
  const compiler = compilerFor(scope, declarations.start.length);
  const { builder } = compiler.algebra;
  const sense = input.minimize !== undefined ? "minimize" : input.maximize !== undefined ? "maximize" : "none";
  const objective =
    sense === "none" ? builder.constant(0) : compileScalar(compiler, input[sense] as string, `problem.${sense}`);
  const rows: Row[] = [];
  const origin: number[] = [];
  input.constraints?.forEach((constraint, position) => {
    if (hasForAll(constraint)) return;
    for (const row of compileConstraint(compiler, constraint, position)) origin[rows.push(row) - 1] = position;
    requireDimension({ path: "problem.constraints" }, rows.length, "constraints");
  });
  const names = rows.map(({ name }) => name);
  requireDistinct(names, (i) => `problem.constraints[${origin[i]}]`);
  const program: NonlinearProgram = {
    kind: "nonlinear",
    sense,
    ...declarations,
    constraints: {
      lower: Float64Array.from(rows, ({ lower }) => lower),
      upper: Float64Array.from(rows, ({ upper }) => upper),
      names,
    },
    semicontinuous: [],
    warnings: lostLimitWarnings(rows),
    tape: builder.finish([
      sense === "maximize" ? builder.scaled(objective, -1) : objective,
      ...rows.map(({ node }) => node),
    ]),
    assertedConvex: input.convex,
  };
  return { program, scope };
}
