import { z } from "zod";
import { TapeBuilder } from "../expressions/builder.ts";
import type { Tape } from "../expressions/tape.ts";
import { InputError } from "../input-error.ts";
import { type SparseMatrix, Triplets, transpose } from "../linalg/sparse.ts";
import { dot, filled, joined, scaled } from "../linalg/vector.ts";
import { readMatrix, readVector, requireDimension } from "./matrix-input.ts";
import { problemType } from "./problem-type.ts";
import { type QuadraticProgram, quadraticProgram } from "./program.ts";
import type { Distance } from "./projection.ts";
import { linearSchema, readQuadratic } from "./quadratic-input.ts";

const polyhedronSchema = linearSchema.omit({ type: true, sense: true, c: true, constant: true, integer: true });

const projectionSchema = z
  .strictObject({
    type: z.literal("projection"),
    point: z.array(z.number()).min(1).describe("The point to project."),
    weights: z.array(z.number().positive()).optional().describe("One for each variable. The default is 1."),
    ...polyhedronSchema.shape,
    start: z.array(z.number()).optional().describe("A point strictly inside the rows' limits, if one is known."),
    generators: polyhedronSchema.shape.A.describe(
      "In place of limits: the set is the cone of all nonnegative combinations of these rows.",
    ),
  })
  .meta({
    id: "ProjectionProblem",
    description:
      "Minimize the sum of weights[j] (x[j] - point[j])^2 / 2, with rowLower <= Ax <= rowUpper and lower <= x <= upper.",
  });

type FeasibleSet = Pick<QuadraticProgram, "A" | "variables" | "constraints" | "blocks">;

function readProjection(input: z.infer<typeof projectionSchema>): QuadraticProgram {
  const { type, point, weights, generators, ...limits } = input;
  const n = point.length;
  requireDimension({ path: "problem.point" }, n, "variables");
  const distance = {
    point: Float64Array.from(point),
    weights: readVector(weights ?? 1, n, "problem.weights", "variable"),
  };
  const { start, ...polyhedron } = limits;
  if (!generators) {
    const { A, variables, constraints } = readQuadratic({ type: "linear", c: point, ...polyhedron });
    return {
      ...nearestIn({ A, variables, constraints }, distance),
      start: start && readVector(start, n, "problem.start", "variable"),
    };
  }
  const [other] = Object.keys(limits);
  if (other) {
    const reason = `The set is given by generators, so it cannot have ${other} too.`;
    throw new InputError({ path: `problem.${other}` }, reason, "Remove one of the two, or write a model.");
  }
  return nearestIn(coneOf(readMatrix(generators, n, "problem.generators")), distance);
}

/** x - G'w = 0 with w >= 0, where the generators are the rows of G. */
function coneOf(generators: SparseMatrix): FeasibleSet {
  const { rows: count, columns: n } = generators;
  const entries = new Triplets();
  for (let j = 0; j < n; j++) entries.add(j, j, 1);
  entries.addBlock(transpose({ ...generators, value: scaled(generators.value, -1) }), 0, n);
  return {
    A: entries.toMatrix(n, n + count),
    variables: { lower: joined(filled(n, -Infinity), filled(count, 0)), upper: filled(n + count, Infinity) },
    constraints: { lower: filled(n, 0), upper: filled(n, 0) },
    blocks: [
      { name: "x", shape: [n] },
      { name: "coefficients", shape: [count] },
    ],
  };
}

/** The distance is that of the set's first variables. */
function nearestIn(set: FeasibleSet, distance: Distance): QuadraticProgram {
  const { point, weights } = distance;
  const { columns } = set.A;
  const c = new Float64Array(columns);
  const diagonal = new Triplets(point.length);
  for (let j = 0; j < point.length; j++) {
    c[j] = 0 - weights[j] * point[j];
    diagonal.add(j, j, weights[j]);
  }
  const constant = 0 - dot(c.subarray(0, point.length), point) / 2;
  if (!Number.isFinite(constant))
    throw new InputError({ path: "problem.point" }, "The squared length of the point overflows.", "Use larger units.");
  const objectiveTape = distanceTape(distance, columns);
  return quadraticProgram({ ...set, c, Q: diagonal.toMatrix(columns, columns), constant, objectiveTape });
}

/** The expanded objective loses the digits of a short distance between long vectors. */
function distanceTape({ point, weights }: Distance, variables: number): Tape {
  const builder = new TapeBuilder(variables);
  const squares = Array.from(point, (value, j) => builder.power(builder.sum([j], [1], -value), 2));
  return builder.finish([builder.sum(squares, scaled(weights, 0.5))]);
}

export const PROJECTION_TYPES = [problemType(projectionSchema, readProjection)] as const;
