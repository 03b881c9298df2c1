import { TapeBuilder } from "../expressions/builder.ts";
import { Evaluator } from "../expressions/evaluator.ts";
import { Jacobian } from "../expressions/jacobian.ts";
import { degrees, expandQuadratic, withoutZeros } from "../expressions/polynomial.ts";
import { ifAffordable } from "../linalg/budget.ts";
import { remembered } from "../linalg/remembered.ts";
import { nonzeros, transpose } from "../linalg/sparse.ts";
import { allFinite } from "../linalg/vector.ts";
import type { AlgebraicProgram, NonlinearProgram, QuadraticProgram } from "./program.ts";

/** The simplest form of a program that was read as a tape: matrices, if it is an LP or a QP that they can hold. */
export function recognise(program: NonlinearProgram): AlgebraicProgram {
  const { tape, constraints, assertedConvex, ...shared } = program;
  const degree = degrees(tape);
  if (tape.outputs.some((v, k) => degree[v] > (k === 0 ? 2 : 1))) return program;
  const objective = ifAffordable(() => expandQuadratic(tape, 0));
  if (!objective) return program;
  const evaluator = new Evaluator(tape);
  evaluator.evaluate(new Float64Array(tape.variables));
  const A = withoutZeros(new Jacobian(evaluator).update());
  if (![objective.c, objective.Q.value, A.value, evaluator.value].every(allFinite)) return program;
  const shifted = (limits: Float64Array): Float64Array => limits.map((limit, i) => limit - evaluator.output(1 + i));
  return {
    ...shared,
    ...objective,
    kind: "quadratic",
    A,
    constraints: { lower: shifted(constraints.lower), upper: shifted(constraints.upper), names: constraints.names },
    objectiveTape: nonzeros(objective.Q) > 0 ? tape : undefined,
  };
}

/** The same program with its functions on a tape. */
export function onTape(program: AlgebraicProgram): NonlinearProgram {
  return program.kind === "nonlinear" ? program : tapeOfQuadratic(program);
}

const tapeOfQuadratic = remembered((program: QuadraticProgram): NonlinearProgram => {
  const { c, Q, constant, A, objectiveTape, ...shared } = program;
  const builder = new TapeBuilder(c.length);
  const terms = Array.from(c.keys());
  const weights = Array.from(c);
  for (let j = 0; j < Q.columns && !objectiveTape; j++) {
    for (let p = Q.start[j]; p < Q.start[j + 1]; p++) {
      if (Q.index[p] < j) continue;
      terms.push(builder.product(Q.index[p], j));
      weights.push(Q.index[p] === j ? Q.value[p] / 2 : Q.value[p]);
    }
  }
  const outputs = [
    objectiveTape ? builder.copy(objectiveTape)[objectiveTape.outputs[0]] : builder.sum(terms, weights, constant),
  ];
  const { start, index, value } = transpose(A);
  for (let i = 0; i < A.rows; i++)
    outputs.push(builder.sum(index.subarray(start[i], start[i + 1]), value.subarray(start[i], start[i + 1])));
  return { ...shared, kind: "nonlinear", tape: builder.finish(outputs) };
});

/** 1 for each constraint that is not affine. */
export const nonlinearRows = remembered(({ tape }: NonlinearProgram): Uint8Array => {
  const degree = degrees(tape);
  return Uint8Array.from(tape.outputs.subarray(1), (v) => Number(degree[v] > 1));
});
