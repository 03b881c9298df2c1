import { Evaluator } from "../expressions/evaluator.ts";
import { Jacobian } from "../expressions/jacobian.ts";
import { withoutZeros } from "../expressions/polynomial.ts";
import { remembered } from "../linalg/remembered.ts";
import { zeroMatrix } from "../linalg/sparse.ts";
import { nonlinearRows } from "./nonlinear.ts";
import { type AlgebraicProgram, type QuadraticProgram, quadraticProgram } from "./program.ts";

/** The bounds and affine constraints alone. The other rows keep their places, but are empty and have no limits. */
export const linearRelaxation = remembered((program: AlgebraicProgram): QuadraticProgram => {
  if (program.kind === "quadratic") return program;
  const { tape, variables, constraints } = program;
  const isNonlinear = nonlinearRows(program);
  const evaluator = new Evaluator(tape);
  const c = new Float64Array(tape.variables);
  evaluator.evaluate(c);
  const A = new Jacobian(evaluator).update();
  A.index.forEach((i, p) => {
    if (isNonlinear[i]) A.value[p] = 0;
  });
  const shifted = (limits: Float64Array, absent: number): Float64Array =>
    limits.map((limit, i) => (isNonlinear[i] ? absent : limit - evaluator.output(1 + i)));
  return quadraticProgram({
    c,
    Q: zeroMatrix(c.length, c.length),
    A: withoutZeros(A),
    variables,
    constraints: {
      lower: shifted(constraints.lower, -Infinity),
      upper: shifted(constraints.upper, Infinity),
      names: constraints.names,
    },
  });
});
