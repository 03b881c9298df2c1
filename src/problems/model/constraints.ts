import { differenceOfData } from "../../expressions/cancellation.ts";
import { isArray, type Scalar, type Value } from "../../expressions/language/algebra.ts";
import type { Compiler } from "../../expressions/language/compiler.ts";
import { parse, type Syntax } from "../../expressions/language/parser.ts";
import { Source } from "../../expressions/language/tokens.ts";
import { requireDimension } from "../matrix-input.ts";
import { asLimit } from "../program.ts";
import type { ConstraintInput } from "./schema.ts";

/** lower <= node <= upper */
export interface Row {
  readonly name: string;
  readonly node: number;
  readonly lower: number;
  readonly upper: number;
  /** Whether a limit was so large that it counts as none. */
  readonly lostLimit: boolean;
}

type Comparison = Syntax & { type: "comparison" | "sum" | "product" | "logic" };

/**
 * The rows of entry `position` of a model's constraints: one for each pass of its loops and each entry of its arrays.
 * A side that is a number becomes the limit; otherwise the row is the left side less the right, with a limit of zero.
 */
export function compileConstraint(compiler: Compiler, input: ConstraintInput, position: number): Row[] {
  const { algebra } = compiler;
  const path = `problem.constraints[${position}]`;
  const source =
    typeof input === "string" ? new Source(input, path) : new Source(input.expression, `${path}.expression`);
  const stem = (typeof input === "string" ? undefined : input.name) ?? `constraints[${position}]`;
  compiler.source = source;
  const syntax = parse(source);
  const comparison = checkedComparison(source, syntax.type === "comprehension" ? syntax.body : syntax);
  const operator = comparison.operators[0].text;
  const rows: Row[] = [];

  function addPair(left: Scalar, right: Scalar, name: string): void {
    const isMirrored = typeof left === "number" && typeof right !== "number";
    const [body, other] = isMirrored ? [right, left] : [left, right];
    const limit = typeof other === "number" ? other : 0;
    const lower = operator === (isMirrored ? ">=" : "<=") ? -Infinity : limit;
    const upper = operator === (isMirrored ? "<=" : ">=") ? Infinity : limit;
    addRow(typeof other === "number" ? body : algebra.sum([body, other], [1, -1]), lower, upper, name);
  }

  function addRow(body: Scalar, from: number, to: number, name: string): void {
    const end = differenceOfData(from, to) === 0 ? from : to;
    const lower = from < 0 && from < end ? asLimit(from) : from;
    const upper = end > 0 && from < end ? asLimit(end) : end;
    rows.push({ name, node: algebra.node(body), lower, upper, lostLimit: lower !== from || upper !== end });
  }

  function add(sides: readonly Value[], label: readonly number[]): void {
    const length = sides.find(isArray)?.length;
    if (length !== undefined) {
      const other = sides.find((side) => isArray(side) && side.length !== length) as Value[] | undefined;
      if (other)
        source.fail(comparison.operators[0].offset, `The sides are arrays of lengths ${length} and ${other.length}.`);
      algebra.spend(length);
      for (let k = 0; k < length; k++)
        add(
          sides.map((side) => (isArray(side) ? side[k] : side)),
          [...label, k],
        );
      return;
    }
    const [a, b, c] = sides as Scalar[];
    const name = label.length > 0 ? `${stem}[${label.join(",")}]` : stem;
    if (c === undefined) addPair(a, b, name);
    else if (typeof a === "number" && typeof c === "number")
      addRow(b, operator === "<=" ? a : c, operator === "<=" ? c : a, name);
    else {
      addPair(a, b, `${name}.left`);
      addPair(b, c, `${name}.right`);
    }
    requireDimension({ path }, rows.length, "constraints");
  }

  compiler.iterate(syntax.type === "comprehension" ? syntax.clauses : [], (label) =>
    add(
      comparison.items.map((item) => compiler.value(item)),
      label,
    ),
  );
  return rows;
}

function checkedComparison(source: Source, syntax: Syntax): Comparison {
  if (syntax.type === "logic")
    source.fail(syntax.operators[0].offset, "A constraint is one comparison.", "Give each its own entry.");
  if (syntax.type !== "comparison")
    source.fail(syntax.offset, "This constraint compares nothing.", "Add <=, >= or ==, with a right side.");
  for (const [k, { text, offset }] of syntax.operators.entries()) {
    if (text === "!=") source.fail(offset, "A constraint cannot say that two things differ.");
    if (text.length === 1)
      source.fail(offset, `A strict ${text} has no meaning for a solver's tolerances.`, `Write ${text}=.`);
    if (k > 1 || (k === 1 && (text === "==" || text !== syntax.operators[0].text))) {
      source.fail(offset, "A chain of comparisons must read a <= f <= b, or a >= f >= b.");
    }
  }
  return syntax;
}
