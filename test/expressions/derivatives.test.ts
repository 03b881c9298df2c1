import { describe, expect, it } from "vitest";
import { Curvature } from "../../src/expressions/curvature.ts";
import { Evaluator } from "../../src/expressions/evaluator.ts";
import { Hessian } from "../../src/expressions/hessian.ts";
import { Intervals } from "../../src/expressions/intervals.ts";
import { Jacobian } from "../../src/expressions/jacobian.ts";
import { CONCAVE, CONVEX } from "../../src/expressions/shapes.ts";
import { nonzeros, product } from "../../src/linalg/sparse.ts";
import { allFinite, dot, normInf } from "../../src/linalg/vector.ts";
import { readFinitePart } from "../../src/problems/model/read.ts";
import { range } from "../support/planted.ts";
import { expectClose, forRandom } from "../support/solve.ts";

const UNARY = "abs sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh".split(" ");

function randomExpression(random, depth) {
  const pick = (items) => items[random.integer(items.length)];
  if (depth === 0) return `(${random.uniform(-1, 1).toFixed(2)}*x[${random.integer(3)}] + ${pick([0, 0.5, 2])})`;
  const [a, b] = range(2).map(() => randomExpression(random, random.integer(depth)));
  return pick([
    ...range(4).map(() => `${pick(UNARY)}(${a})`),
    `(${a} ${pick(["+", "-", "*", "/", "^"])} ${b})`,
    `(${a} ${pick(["+", "-", "*", "/"])} ${b})`,
    `(${a})^${pick([2, 3, 4, -1, -2, 1.5, 0.3, -0.5])}`,
    `${pick(["max", "min", "atan2", "norm2"])}(${a}, ${b})`,
    `(${a} * exp(${a}))`,
  ]);
}

function tapeOf(texts, size = 3) {
  const constraints = texts.slice(1).map((text) => `${text} <= 0`);
  return readFinitePart({ type: "model", variables: { x: { size } }, minimize: texts[0], constraints }).program.tape;
}

/** Skips the few expressions that fold to an undefined constant. */
function randomTape(random, count) {
  for (;;) {
    try {
      return tapeOf(range(count).map(() => randomExpression(random, 3)));
    } catch (error) {
      expect(error.message).toMatch(/no finite value|divides by zero/);
    }
  }
}

describe("a tape's derivatives", () => {
  it("agree with finite differences", async () => {
    let compared = 0;
    await forRandom((random) => {
      const evaluator = new Evaluator(randomTape(random, 2));
      const [jacobian, hessian] = [new Jacobian(evaluator), new Hessian(evaluator)];
      const draw = (length) => Float64Array.from({ length }, () => random.uniform(-1, 1));
      const [x, d, weights] = [draw(3), draw(3), draw(2)];
      const at = (t) => {
        evaluator.evaluate(x.map((value, j) => value + t * d[j]));
        evaluator.sweep(weights);
        return Float64Array.of(evaluator.output(0), evaluator.output(1), ...evaluator.adjoint.subarray(0, 3));
      };
      const [after, before, here] = [at(1e-6), at(-1e-6), at(0)];
      // Near a pole, or across a kink, a difference is no guide.
      const bend = here.map((value, k) => after[k] - 2 * value + before[k]);
      if (!allFinite(evaluator.value) || !(normInf(bend) < 1e-8 && normInf(here) < 1e3)) return;
      const slopes = after.map((value, k) => (value - before[k]) / 2e-6);
      const [gradient, curved] = [new Float64Array(3), new Float64Array(3)];
      evaluator.hessianProduct(d, curved);
      evaluator.gradient(0, gradient);
      expectClose([dot(gradient, d), ...product(jacobian.update(), d), ...curved], slopes, 1e-5);
      expectClose(product(hessian.update(weights), d), curved, 1e-9);
      compared++;
    }, 1500);
    expect(compared).toBeGreaterThan(400);
  });

  it("are as sparse as the terms, however long the sum", () => {
    const n = 30_000;
    const written = range(n - 1)
      .map((i) => `sin(x[${i}]*x[${i + 1}])`)
      .join(" + ");
    expect(nonzeros(new Hessian(new Evaluator(tapeOf([written], n))).matrix)).toBe(3 * n - 2);
  });

  it("share a subexpression, and give a subgradient of a norm at zero", () => {
    const tape = tapeOf(["norm2(x) + exp(x[0]*x[1])", "exp(x[1]*x[0])"]);
    expect(tape.op.length).toBe(tapeOf(["norm2(x) + exp(x[0]*x[1])"]).op.length);
    const [evaluator, gradient] = [new Evaluator(tape), new Float64Array(3)];
    evaluator.evaluate(gradient);
    evaluator.gradient(0, gradient);
    expectClose(gradient, [0, 0, 0]);
  });
});

it("intervals hold every value, and no chord contradicts a proved curvature", () =>
  forRandom((random) => {
    const tape = randomTape(random, 1);
    const lower = Float64Array.from(range(3), () => random.uniform(-3, 2));
    const upper = lower.map((value) => value + random.uniform(0, 3));
    const intervals = new Intervals(tape).enclose(lower, upper);
    const root = tape.outputs[0];
    const curvature = new Curvature(tape, intervals).of[root];
    const evaluator = new Evaluator(tape);
    const valueAt = (x) => {
      evaluator.evaluate(x);
      return allFinite(evaluator.value) ? evaluator.output(0) : NaN;
    };
    for (const _ of range(10)) {
      const [a, b] = range(2).map(() => lower.map((value, j) => random.uniform(value, upper[j])));
      const [atA, atB, middle] = [a, b, a.map((value, j) => (value + b[j]) / 2)].map(valueAt);
      if (Number.isNaN(atA + atB)) continue;
      expect(intervals.low[root] <= atA && atA <= intervals.high[root]).toBe(true);
      const sag = ((atA + atB) / 2 - middle) / (1 + Math.abs(atA) + Math.abs(atB));
      if (curvature & CONVEX) expect(sag).toBeGreaterThan(-1e-12);
      if (curvature & CONCAVE) expect(sag).toBeLessThan(1e-12);
    }
  }, 1500));
