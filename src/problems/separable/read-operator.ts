import { InputError } from "../../input-error.ts";
import { type DenseMatrix, fromRows } from "../../linalg/dense/matrix.ts";
import { Triplets } from "../../linalg/sparse.ts";
import { filled } from "../../linalg/vector.ts";
import { readMatrix, requireInRange, requireLength } from "../matrix-input.ts";
import { convolution, differences, type Grid, haar, haarLevels } from "./image-operators.ts";
import { matrixOperator, multipleOfIdentity, type Operator } from "./operators.ts";
import type { OperatorInput, ValuesInput } from "./schema.ts";

const DEFAULT_LEVELS = 4;

export function gridOf(shape: readonly number[]): Grid {
  return { height: shape.length === 2 ? shape[0] : 1, width: shape.at(-1) ?? 1 };
}

/** An array of rows, or one row. */
export function readRows(input: number[] | number[][], path: string): DenseMatrix {
  const rows = (Array.isArray(input[0]) ? input : [input]) as number[][];
  for (const [i, row] of rows.entries())
    requireLength(`${path}[${i}]`, row.length, rows[0].length, "as in the first row");
  return fromRows(rows);
}

/** One number for all of `length` entries, or one each, flat or in rows. */
export function readValues(input: ValuesInput, length: number, path: string, each: string): Float64Array {
  if (typeof input === "number") return filled(length, input);
  const { data } = readRows(input, path);
  requireLength(path, data.length, length, `one for each ${each}`);
  return data;
}

export function readKernel(input: number[] | number[][], { height, width }: Grid, path: string): DenseMatrix {
  const kernel = readRows(input, path);
  if (kernel.rows <= height && kernel.columns <= width) return kernel;
  const reason = `The kernel is ${kernel.rows} x ${kernel.columns}, and what it acts on only ${height} x ${width}.`;
  throw new InputError({ path }, reason, "An image is a block of size [rows, columns].");
}

export function readLevels(given: number | undefined, grid: Grid, path: string): number {
  const possible = haarLevels(grid);
  const levels = given ?? Math.max(1, Math.min(DEFAULT_LEVELS, possible));
  if (levels <= possible) return levels;
  const reason = `A Haar transform of ${levels} level${levels === 1 ? "" : "s"} needs sides that are multiples of ${2 ** levels}`;
  throw new InputError({ path }, `${reason}, but the size is ${grid.height} x ${grid.width}.`);
}

export function readOperator(input: OperatorInput, grid: Grid, path: string): Operator {
  const size = grid.height * grid.width;
  if (typeof input === "number") return multipleOfIdentity(size, input);
  if (!("type" in input)) return matrixOperator(readMatrix(input, size, path));
  const { scale = 1 } = input;
  if (input.type === "differences") return differences(grid, input.periodic ?? false, scale);
  if (input.type === "haar") return haar(grid, readLevels(input.levels, grid, `${path}.levels`), scale);
  if (input.type === "convolution") return convolution(grid, readKernel(input.kernel, grid, `${path}.kernel`), scale);
  requireInRange(`${path}.indices`, input.indices, size);
  const entries = new Triplets(input.indices.length);
  for (const [i, j] of input.indices.entries()) entries.add(i, j, scale);
  return matrixOperator(entries.toMatrix(input.indices.length, size));
}
