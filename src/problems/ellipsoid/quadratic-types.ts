import { z } from "zod";
import { TapeBuilder } from "../../expressions/builder.ts";
import { InputError } from "../../input-error.ts";
import { fromSparse } from "../../linalg/dense/matrix.ts";
import { isPositiveSemidefinite } from "../../linalg/semidefinite.ts";
import type { SparseMatrix } from "../../linalg/sparse.ts";
import { matrixSchema, requireDimension, requireInRange, requireLength } from "../matrix-input.ts";
import type { Problem, Sense } from "../program.ts";
import { readSense, senseSchema } from "../quadratic-input.ts";
import { withApplication } from "./application.ts";
import {
  assemble,
  bilinear,
  indices,
  productNodes,
  readAnyMatrix,
  readDefinite,
  readForm,
  sumOfSquares,
} from "./assembly.ts";

const objectiveFields = {
  sense: senseSchema,
  Q: matrixSchema,
  b: z.array(z.number()).optional().describe("The default is zero."),
};

const regionFields = {
  ...objectiveFields,
  centre: z.array(z.number()).optional().describe("The default is zero."),
  radius: z.number().positive().max(1e9).optional().describe("The default is 1."),
  H: matrixSchema.optional(),
};

export const sphereSchema = z.strictObject({ type: z.literal("sphere"), ...regionFields }).meta({
  id: "SphereProblem",
  description: "Minimize x'Qx / 2 + b'x with (x - centre)'H(x - centre) = radius^2. H is definite, by default I.",
});

export const ballSchema = z
  .strictObject({ type: z.literal("ball"), ...regionFields })
  .meta({ id: "BallProblem", description: "As a sphere problem, with <= for =." });

export const ellipsoidsSchema = z
  .strictObject({
    type: z.literal("ellipsoids"),
    ...objectiveFields,
    H: z.array(matrixSchema).min(1).describe("A positive semidefinite matrix for each constraint."),
    inequalities: z.array(z.int().min(0)).optional().describe("The indices of the constraints with <= for =."),
  })
  .meta({ id: "EllipsoidsProblem", description: "Minimize x'Qx / 2 + b'x with x'H[m]x = 1 for each m." });

export const matrixSphereSchema = z
  .strictObject({ type: z.literal("matrix-sphere"), Q: matrixSchema, B: matrixSchema })
  .meta({ id: "MatrixSphereProblem", description: "Minimize tr(X'QX) / 2 + tr(B'X) with a Frobenius norm of 1." });

export const boundedRegressionSchema = z
  .strictObject({
    type: z.literal("bounded-regression"),
    A: matrixSchema,
    y: z.array(z.number()).min(1),
    delta: z.number().min(0).max(1e9),
  })
  .meta({ id: "BoundedRegressionProblem", description: "Minimize x'x with |y - Ax|^2 <= delta^2." });

type ObjectiveInput = z.infer<z.ZodObject<typeof objectiveFields>>;

function quadratic(builder: TapeBuilder, Q: SparseMatrix, b: number[], x: number[]): number {
  return builder.sum([bilinear(builder, Q, x), ...x], [0.5, ...b]);
}

function readObjective(input: ObjectiveInput): { builder: TapeBuilder; x: number[]; objective: number; sense: Sense } {
  const Q = readForm(input.Q, "Q");
  const x = indices(Q.columns);
  const b = input.b ?? x.map(() => 0);
  requireLength("problem.b", b.length, x.length, "one for each variable");
  const builder = new TapeBuilder(x.length);
  return { builder, x, objective: quadratic(builder, Q, b, x), sense: readSense(input.sense) };
}

export function readRegion(input: z.infer<typeof sphereSchema | typeof ballSchema>): Problem {
  const { builder, x, ...objective } = readObjective(input);
  const { type, centre, radius = 1, H } = input;
  if (centre) requireLength("problem.centre", centre.length, x.length, "one for each variable");
  const offsets = x.map((j) => builder.sum([j], [1], -(centre?.[j] ?? 0)));
  const node = H ? bilinear(builder, readDefinite(H, "H", x.length), offsets) : sumOfSquares(builder, offsets);
  return assemble(builder, {
    ...objective,
    blocks: [{ name: "x", shape: [x.length] }],
    rows: [{ name: type, node, limit: radius * radius, isEquality: type === "sphere" }],
  });
}

export function readEllipsoids(input: z.infer<typeof ellipsoidsSchema>): Problem {
  const { builder, x, ...objective } = readObjective(input);
  const { inequalities = [] } = input;
  requireInRange("problem.inequalities", inequalities, input.H.length);
  const rows = input.H.map((given, m) => {
    const name = `H[${m}]`;
    const H = readForm(given, name, x.length);
    if (!isPositiveSemidefinite(H)) {
      const remedy = "Other quadratic constraints can be written as a model.";
      throw new InputError({ path: `problem.${name}` }, `${name} is not positive semidefinite.`, remedy);
    }
    return { name, node: bilinear(builder, H, x), limit: 1, isEquality: !inequalities.includes(m) };
  });
  return assemble(builder, { ...objective, blocks: [{ name: "x", shape: [x.length] }], rows });
}

export function readMatrixSphere(input: z.infer<typeof matrixSphereSchema>): Problem {
  const Q = readForm(input.Q, "Q");
  const given = readAnyMatrix(input.B, "B");
  const { rows, columns } = given;
  requireLength("problem.B", rows, Q.rows, "a row for each row of Q");
  requireDimension({ path: "problem.B" }, rows * columns, "variables");
  const B = fromSparse(given);
  const builder = new TapeBuilder(rows * columns);
  const terms = indices(columns).map((r) => {
    const column = indices(rows).map((i) => i * columns + r);
    const b = column.map((k) => B.data[k]);
    return quadratic(builder, Q, b, column);
  });
  const program = assemble(builder, {
    blocks: [{ name: "X", shape: [rows, columns] }],
    objective: builder.sum(terms),
    rows: [{ name: "sphere", node: sumOfSquares(builder, indices(rows * columns)), limit: 1, isEquality: true }],
  });
  return withApplication(program, { kind: "matrix-sphere", Q, B });
}

export function readBoundedRegression({ A: given, y, delta }: z.infer<typeof boundedRegressionSchema>): Problem {
  const A = readAnyMatrix(given, "A");
  requireLength("problem.y", y.length, A.rows, "one for each row of A");
  const builder = new TapeBuilder(A.columns);
  const x = indices(A.columns);
  const residuals = productNodes(builder, A, x).map((node, i) => builder.sum([node], [-1], y[i]));
  return assemble(builder, {
    blocks: [{ name: "x", shape: [x.length] }],
    objective: sumOfSquares(builder, x),
    rows: [{ name: "residual", node: sumOfSquares(builder, residuals), limit: delta * delta, isEquality: false }],
  });
}
