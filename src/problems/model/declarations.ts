import type { Value } from "../../expressions/language/algebra.ts";
import { isName } from "../../expressions/language/tokens.ts";
import { formatPath, InputError, quote } from "../../input-error.ts";
import { type LimitsInput, readLimits } from "../limit-input.ts";
import { readVector, requireDimension, requireLength } from "../matrix-input.ts";
import { entryCount, entryNames, type Program, type VariableBlock } from "../program.ts";
import type { VariableInput } from "./schema.ts";

export interface Declarations extends Pick<Program, "variables" | "integer"> {
  readonly blocks: readonly VariableBlock[];
  readonly start: Float64Array;
}

/** The names that expressions may use, with their values. Variable j is node j. */
export type Scope = Map<string, Value>;

export function declare(scope: Scope, name: string, value: Value, path: string): void {
  if (!isName(name)) {
    const remedy = "A name is a letter or _ followed by letters, digits or _, and is not a word such as for or in.";
    throw new InputError({ path }, `${quote(name)} cannot be a name.`, remedy);
  }
  if (scope.has(name.normalize())) throw new InputError({ path }, `The name ${quote(name)} is declared twice.`);
  scope.set(name.normalize(), value);
}

export function declareData(scope: Scope, data: Readonly<Record<string, Value>> = {}): void {
  for (const [name, value] of Object.entries(data)) declare(scope, name, value, formatPath(["problem", "data", name]));
}

/** One entry for all, or one each: flat, or in rows for a matrix. */
function flattened<T>(given: T | T[] | T[][], shape: readonly number[], path: string): T | T[] {
  if (!Array.isArray(given) || !given.some(Array.isArray)) return given as T | T[];
  if (shape.length !== 2)
    throw new InputError({ path }, "Only a variable of size [rows, columns] takes an array of rows.");
  requireLength(path, given.length, shape[0], "one for each row");
  for (const [i, row] of (given as T[][]).entries())
    requireLength(`${path}[${i}]`, row.length, shape[1], "one for each column");
  return (given as T[][]).flat();
}

/** Lays the variables out in the order of declaration, and adds them to the scope. */
export function declareVariables(
  scope: Scope,
  inputs: Readonly<Record<string, VariableInput>>,
  field: string = "variables",
): Declarations {
  const entries = Object.entries(inputs);
  const blocks = entries.map(([name, { size = [] }]) => ({ name, shape: [size].flat() }));
  const sizes = blocks.map(({ shape }) => entryCount(shape));
  const total = sizes.reduce((sum, size) => sum + size, 0);
  if (total === 0) throw new InputError({ path: `problem.${field}` }, "The problem has no variables.");
  requireDimension({ path: `problem.${field}` }, total, "variables");
  const names: string[] = [];
  const integer: number[] = [];
  const limits = { lower: new Float64Array(total), upper: new Float64Array(total) };
  const start = new Float64Array(total);
  entries.forEach(([name, input], b) => {
    const { shape } = blocks[b];
    const path = formatPath(["problem", field, name]);
    const from = names.length;
    for (const side of ["lower", "upper"] as const) {
      const given = flattened(input[side], shape, `${path}.${side}`) as LimitsInput | undefined;
      limits[side].set(readLimits(given, side, sizes[b], `${path}.${side}`, "entry"), from);
    }
    const given = flattened(input.start ?? 0, shape, `${path}.start`);
    start.set(readVector(given, sizes[b], `${path}.start`, "entry"), from);
    for (const entry of entryNames(blocks[b])) {
      if (input.integer) integer.push(names.length);
      names.push(entry);
    }
    const run = (offset: number, length: number): Value[] =>
      Array.from({ length }, (_, k) => ({ node: from + offset + k }));
    const [rows, columns] = shape;
    const value =
      shape.length === 2
        ? Array.from({ length: rows }, (_, i) => run(i * columns, columns))
        : shape.length === 1
          ? run(0, rows)
          : { node: from };
    declare(scope, name, value, path);
  });
  return { variables: { ...limits, names }, integer: Int32Array.from(integer), blocks, start };
}
