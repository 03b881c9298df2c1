import { Evaluator } from "../src/expressions/evaluator.ts";
import { Hessian } from "../src/expressions/hessian.ts";
import { Jacobian } from "../src/expressions/jacobian.ts";
import { filled } from "../src/linalg/vector.ts";
import type { NonlinearProgram } from "../src/problems/program.ts";
import { readRequest } from "../src/solve/request.ts";
import { solve } from "../src/solve/solve.ts";
import { controlModel } from "./nonlinear-models.ts";
import { secondsOf } from "./solve-case.ts";
import { milliseconds, peakMebibytes, timed } from "./suite.ts";

const REPEATS = 9;

function buildAndDifferentiate(body: Uint8Array): void {
  const { tape } = readRequest(body).problem as NonlinearProgram;
  const evaluator = new Evaluator(tape);
  evaluator.evaluate(filled(tape.variables, 0.5));
  new Jacobian(evaluator).update();
  new Hessian(evaluator).update(filled(tape.outputs.length, 1));
}

/** A control model written with comprehensions: the cost of its derivatives at two sizes, and the larger one solved. */
export async function control(): Promise<boolean> {
  const bodies = [333, 3333].map((steps) => Buffer.from(JSON.stringify({ problem: controlModel(steps) })));
  // The sizes take turns, and the first third of the rounds only warms the code up.
  const rounds = Array.from({ length: 3 * REPEATS }, () =>
    bodies.map((body) => timed(() => buildAndDifferentiate(body)).seconds),
  );
  const [small, large] = bodies.map(
    (_, k) =>
      rounds
        .slice(REPEATS)
        .map((times) => times[k])
        .sort((a, b) => a - b)[REPEATS],
  );
  console.log(
    `build and differentiate: ${milliseconds(small)} at 1,000 variables, ${milliseconds(large)} at 10,000; ratio ${(large / small).toFixed(1)}`,
  );
  for (const method of ["npasa", "barrier"]) {
    const result = await solve(readRequest(bodies[1], { method }));
    console.log(`${method}: ${result.status}, objective ${result.objective}, ${milliseconds(secondsOf(result))}`);
  }
  console.log(`peak memory ${peakMebibytes()} MiB`);
  return true;
}
