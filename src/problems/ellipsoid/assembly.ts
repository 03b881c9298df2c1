import type { TapeBuilder } from "../../expressions/builder.ts";
import { InputError } from "../../input-error.ts";
import { Random } from "../../linalg/random.ts";
import { isPositiveSemidefinite } from "../../linalg/semidefinite.ts";
import { type SparseMatrix, transpose } from "../../linalg/sparse.ts";
import { filled } from "../../linalg/vector.ts";
import { type MatrixInput, readMatrix, requireDimension } from "../matrix-input.ts";
import type { NonlinearProgram, Sense, VariableBlock } from "../program.ts";
import { symmetrized } from "../quadratic-input.ts";

export function indices(count: number, from: number = 0): number[] {
  return Array.from({ length: count }, (_, k) => from + k);
}

/** A matrix that sets its own number of columns. */
export function readAnyMatrix(input: MatrixInput, field: string): SparseMatrix {
  const path = `problem.${field}`;
  const columns = Array.isArray(input) ? (input[0]?.length ?? 0) : input.shape[1];
  if (columns === 0) throw new InputError({ path }, `${field} has no columns.`);
  requireDimension({ path }, columns, "variables");
  return readMatrix(input, columns, path);
}

export function readSymmetric(input: MatrixInput, field: string, order?: number): SparseMatrix {
  const place = { path: `problem.${field}` };
  const matrix = readAnyMatrix(input, field);
  const { rows, columns } = matrix;
  const wanted = order ?? columns;
  if (rows !== wanted || columns !== wanted)
    throw new InputError(place, `${field} is ${rows} x ${columns}, but must be ${wanted} x ${wanted}.`);
  return symmetrized(matrix, field);
}

/** Scaled to a unit diagonal, a definite matrix has no eigenvalue below this. */
const DEFINITE_MARGIN = 2e-10;

export function isPositiveDefinite(matrix: SparseMatrix): boolean {
  const value = matrix.value.slice();
  let positive = 0;
  for (let j = 0; j < matrix.columns; j++) {
    for (let p = matrix.start[j]; p < matrix.start[j + 1]; p++) {
      if (matrix.index[p] !== j || !(value[p] > 0)) continue;
      value[p] *= 1 - DEFINITE_MARGIN;
      positive++;
    }
  }
  return positive === matrix.columns && isPositiveSemidefinite({ ...matrix, value });
}

export function readDefinite(input: MatrixInput, field: string, order: number): SparseMatrix {
  const matrix = readSymmetric(input, field, order);
  if (isPositiveDefinite(matrix)) return matrix;
  throw new InputError({ path: `problem.${field}` }, `${field} is not positive definite, or is all but singular.`);
}

/** The nodes of M'u. */
function combinations(builder: TapeBuilder, { columns, start, index, value }: SparseMatrix, u: number[]): number[] {
  return indices(columns).map((j) =>
    builder.sum(
      Array.from(index.subarray(start[j], start[j + 1]), (i) => u[i]),
      value.subarray(start[j], start[j + 1]),
    ),
  );
}

/** The nodes of M u. */
export function productNodes(builder: TapeBuilder, matrix: SparseMatrix, u: number[]): number[] {
  return combinations(builder, transpose(matrix), u);
}

/** The node of u'M v. It has a product for each column, not for each entry. */
export function bilinear(builder: TapeBuilder, matrix: SparseMatrix, u: number[], v: number[] = u): number {
  return builder.sum(combinations(builder, matrix, u).map((node, j) => builder.product(node, v[j])));
}

export function sumOfSquares(builder: TapeBuilder, nodes: number[]): number {
  return builder.sum(nodes.map((node) => builder.power(node, 2)));
}

export interface Row {
  readonly name: string;
  readonly node: number;
  readonly limit: number;
  readonly isEquality: boolean;
}

export interface Parts {
  readonly blocks: readonly VariableBlock[];
  /** In the sense that `sense` states. */
  readonly objective: number;
  readonly sense?: Sense;
  readonly rows: readonly Row[];
}

/** A program in free variables. It starts at a seeded point, since zero is stationary for most of these functions. */
export function assemble(
  builder: TapeBuilder,
  { blocks, objective, sense = "minimize", rows }: Parts,
): NonlinearProgram {
  const tape = builder.finish([
    builder.scaled(objective, sense === "maximize" ? -1 : 1),
    ...rows.map(({ node }) => node),
  ]);
  const n = tape.variables;
  const random = new Random(n);
  const names = blocks.flatMap(({ name, shape: [length, width] }) => {
    if (length === undefined) return [name];
    return indices(length).flatMap((i) =>
      width ? indices(width).map((j) => `${name}[${i},${j}]`) : [`${name}[${i}]`],
    );
  });
  return {
    kind: "nonlinear",
    sense,
    tape,
    blocks,
    variables: { lower: filled(n, -Infinity), upper: filled(n, Infinity), names },
    constraints: {
      lower: Float64Array.from(rows, ({ limit, isEquality }) => (isEquality ? limit : -Infinity)),
      upper: Float64Array.from(rows, ({ limit }) => limit),
      names: rows.map(({ name }) => name),
    },
    start: new Float64Array(n).map(() => random.normal() / Math.sqrt(n)),
    integer: new Int32Array(0),
    semicontinuous: [],
    warnings: [],
  };
}
