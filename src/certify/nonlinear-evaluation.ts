import { Evaluator } from "../expressions/evaluator.ts";
import { Jacobian } from "../expressions/jacobian.ts";
import { degrees } from "../expressions/polynomial.ts";
import { gradientTerms, valueTerms } from "../expressions/rounding.ts";
import { Op, reachable } from "../expressions/tape.ts";
import { Random } from "../linalg/random.ts";
import { remembered } from "../linalg/remembered.ts";
import { clip, joined, normInf, scaled } from "../linalg/vector.ts";
import { isProvedConvex } from "../problems/convexity.ts";
import { nonlinearRows } from "../problems/nonlinear.ts";
import type { NonlinearProgram } from "../problems/program.ts";
import { startWithinBounds } from "../problems/start.ts";
import { columnUnit } from "./column-unit.ts";
import type { Evaluation, Units } from "./evaluation.ts";

const SAMPLES = 3;
/** Terms of the gradient that cancel loosen the stationarity test, but at most by this factor. */
const MAX_CANCELLATION = 100;

/** The checker's own evaluator of a program. No method shares it. */
export const checkerFunctions = remembered(
  ({ tape }: NonlinearProgram): { evaluator: Evaluator; jacobian: Jacobian } => {
    const evaluator = new Evaluator(tape);
    return { evaluator, jacobian: new Jacobian(evaluator) };
  },
);

/** The units are taken from the derivatives at the start and at a few seeded points around it. */
export function nonlinearUnits(program: NonlinearProgram): Omit<Units, "largestLimit"> {
  const { tape, variables } = program;
  const { evaluator, jacobian } = checkerFunctions(program);
  const start = startWithinBounds(program);
  const random = new Random(1);
  const gradient = new Float64Array(start.length);
  const inGradient = new Float64Array(start.length);
  const inColumn = new Float64Array(start.length);
  const inRow = new Float64Array(jacobian.matrix.rows);
  const raise = (sizes: Float64Array, k: number, value: number): void => {
    if (Math.abs(value) > sizes[k]) sizes[k] = Math.abs(value);
  };
  for (let sample = 0; sample <= SAMPLES; sample++) {
    const shifted = (value: number, j: number): number =>
      sample === 0
        ? value
        : random.uniform(Math.max(variables.lower[j], value - sample), clip(value + sample, value, variables.upper[j]));
    evaluator.evaluate(start.map(shifted));
    evaluator.gradient(0, gradient);
    const J = jacobian.update();
    for (let j = 0; j < start.length; j++) {
      raise(inGradient, j, gradient[j]);
      for (let p = J.start[j]; p < J.start[j + 1]; p++) {
        raise(inColumn, j, J.value[p]);
        raise(inRow, J.index[p], J.value[p]);
      }
    }
  }
  const degree = degrees(tape);
  const isBent = reachable(
    tape,
    Array.from(tape.op.keys()).filter((v) => degree[v] > 1 && tape.op[v] !== Op.Sum),
  );
  const isLinear = Uint8Array.from(start, (_, j) => 1 - isBent[j]);
  const objective = Math.min(1, normInf(inGradient) || 1);
  // A slope that is tiny all around may still lead far, and a claim of global optimality must allow for that.
  const isGlobal = program.assertedConvex || isProvedConvex(program);
  const column = inGradient.map((size, j) =>
    isLinear[j] || isGlobal ? columnUnit(objective, size, inColumn[j]) : objective,
  );
  return { objective, row: inRow.map((size) => Math.min(1, size || 1)), column, isLinear };
}

/** The Jacobian in the answer is overwritten by the next evaluation of the same program. */
export function evaluateNonlinear(program: NonlinearProgram, x: Float64Array, units: Units): Evaluation {
  const { op, first, argument, parameter, outputs, variables: n } = program.tape;
  const { evaluator, jacobian } = checkerFunctions(program);
  evaluator.evaluate(x);
  const gradient = new Float64Array(n);
  evaluator.gradient(0, gradient);
  const slope = evaluator.slopes();
  const parts = new Float64Array(n);
  for (let v = n; v <= outputs[0]; v++) {
    const adjoint = evaluator.adjoint[v];
    for (let e = first[v]; adjoint !== 0 && e < first[v + 1]; e++)
      if (argument[e] < n) parts[argument[e]] += Math.abs(adjoint * slope[e]);
  }
  const terms = valueTerms(evaluator);
  const objective = evaluator.output(0);
  const constant = op[outputs[0]] === Op.Sum ? parameter[outputs[0]] : 0;
  const rowNodes = outputs.subarray(1);
  return {
    objective,
    objectiveScale: Math.max(units.objective, Math.min(Math.abs(objective), Math.abs(objective - constant))),
    gradient,
    gradientTerms(y: Float64Array): Float64Array {
      evaluator.sweep(joined(Float64Array.of(1), scaled(y, -1)));
      return gradientTerms(evaluator, terms);
    },
    gradientScale: units.column.map((unit, j) =>
      Math.max(clip(parts[j], unit, MAX_CANCELLATION * unit), Math.abs(gradient[j])),
    ),
    rows: Float64Array.from(rowNodes, (v) => evaluator.value[v]),
    rowTerms: Float64Array.from(rowNodes, (v) => terms[v]),
    jacobian: jacobian.update(),
    isNonlinearRow: nonlinearRows(program),
  };
}
