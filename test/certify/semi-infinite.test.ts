import { describe, expect, test } from "vitest";
import { oneSided, SPIKE } from "../../bench/papers/semi-infinite-problems.ts";
import { certify } from "../../src/certify/certify.ts";
import { boundSlack } from "../../src/certify/semi-infinite/slack-bound.ts";
import { Evaluator } from "../../src/expressions/evaluator.ts";
import { taylorTape } from "../../src/problems/semi-infinite/taylor.ts";
import { check } from "../../src/solve/check.ts";
import { inspect } from "../../src/solve/inspect.ts";
import { forAll, model } from "../support/for-all.ts";
import { range } from "../support/planted.ts";
import { expectClose, forRandom, inputErrorOf, problemOf, requestFor, run } from "../support/solve.ts";

const vector = (...values) => Float64Array.from(values);
const checked = (problem, solution) => check(Buffer.from(JSON.stringify({ problem, solution })));
const familyOf = (target, indices?) =>
  problemOf(model({ x: {} }, "x", forAll(`x >= ${target}`, indices))).form.families[0];
const xy = { x: {}, y: {} };

const FUNCTIONS = [
  ...["sin", "cos", "tan", "exp", "atan", "sinh", "cosh", "tanh", "asinh", "abs"].map((name) => `${name}(#)`),
  ...["asin(#/2)", "acos(#/2)", "atanh(#/2)", "acosh(3 + #)", "log(2 + #)", "sqrt(2 + #)", "(2 + #)^#", "(2 + #)^-1.5"],
  ...["# / (2 + #)", "#^3", "max(#, 0.1, -#)", "min(#, 0.2)", "norm2(#, 1)"],
];

describe("reading forAll constraints", () => {
  test.each(FUNCTIONS)("each Taylor coefficient of %s is the slope of the one before", (text) => {
    const evaluator = new Evaluator(taylorTape(familyOf(text.replaceAll("#", "(s*s - s/3)")).tape, [[1]], 7));
    const coefficient = (s, k) => {
      evaluator.evaluate(vector(s));
      return evaluator.output(2 * k + 1);
    };
    for (const k of range(7))
      expectClose(
        (k + 1) * coefficient(0.6, k + 1),
        (coefficient(0.6 + 1e-6, k) - coefficient(0.6 - 1e-6, k)) / 2e-6,
        1e-6,
      );
  });

  test.each([
    [model(xy, "x", forAll("x*y >= s")), /not linear in the variables/],
    [model(xy, "x", forAll("abs(x) >= s")), /not convex: it limits abs from below/],
    [model(xy, "x", forAll("(s - 0.5) * abs(x) <= 1")), /not proved to keep its sign/],
    [model(xy, "x", forAll("sum(abs(x - k*s) for k in range(9)) <= y")), /linear branches/],
    [model(xy, "exp(x)", forAll("x >= s")), /objective at most quadratic/],
    [model(xy, "x*y", forAll("x >= s")), /not convex/],
    [model({ x: { integer: true } }, "x", forAll("x >= s")), /integer/],
  ])("what cannot be solved soundly is declined with its reason: %#", (problem, reason) => {
    const { methods, misfits } = inspect(requestFor(problem));
    expect(methods).toEqual([]);
    expect(misfits["semi-infinite-simplex"]).toMatch(reason);
  });

  test.each([
    [forAll("x >= s", { s: [1, 0] }), /forAll.s.*empty/],
    [forAll("x >= s", { s: [0, 1e30] }), /bounded interval/],
    [forAll("x >= 1", {}), /names no index/],
    [forAll("x >= y", { y: [0, 1] }), /declared twice/],
    [forAll("x >= log(s)"), /undefined at s = 0/],
  ])("a bad index set is an input error: %#", (constraint, message) => {
    expect(inputErrorOf(() => problemOf(model(xy, "x", constraint))).message).toMatch(message);
  });
});

describe("the bound on a slack", () => {
  test("lies below every sample, and within the tolerance of the least", () =>
    forRandom((random) => {
      const names = random.uniform() < 0.7 ? ["u"] : ["u", "v"];
      const wave = () =>
        `sin(${names.map((name) => `${random.uniform(-9, 9)}*${name}`).join(" + ")} + ${random.uniform()})`;
      const term = () => FUNCTIONS[random.integer(FUNCTIONS.length)].replaceAll("#", wave());
      const family = familyOf(
        `${term()} * ${term()} - ${term()}`,
        Object.fromEntries(names.map((name) => [name, [-1, 1]])),
      );
      const { bound, lowest } = boundSlack(family, vector(0), 1e-8, 0, 20_000);
      const evaluator = new Evaluator(family.tape);
      let sampled = Infinity;
      for (const k of range(2000)) {
        const spread = k < 1000 ? 2 : 10 ** -random.uniform(0, 6);
        evaluator.evaluate(lowest.s.map((value) => Math.max(-1, Math.min(1, value + spread * random.uniform(-1, 1)))));
        sampled = Math.min(sampled, -evaluator.output(1));
      }
      expect(bound).toBeLessThanOrEqual(sampled);
      if (names.length === 1) expect(lowest.slack - bound).toBeLessThan(1e-5 * (1 + Math.abs(bound)));
    }, 40));

  test.each([
    ["a smooth spike", SPIKE, undefined],
    ["a kinked spike", "max(0, 1 - 2e5 * abs(s - 0.7071))", undefined],
    ["a spike in a square", "exp(-((u - 0.618)^2 + (v - 0.3)^2) / 1e-10)", { u: [0, 1], v: [0, 1] }],
  ])("finds %s of width 1e-5", (_, spike, indices) => {
    const { status, report } = checked(model({ x: {} }, undefined, forAll(`x >= ${spike}`, indices)), { x: [0.5] });
    expect(status).toBe("inaccurate");
    expect(report.forAll[0].feasibility).toBe("violated");
    expectClose([report.forAll[0].leastSlack, report.forAll[0].violationBound], [-0.5, 0.5], 1e-5);
  });

  test.each([
    [0.089232, 0.42251, 1.045665],
    [0.000033, 0.998329, 0.029955, 0.089219, 1.055433, -2.459376, 3.653543, -2.728758, 0.919029],
  ])("catches the violation of the vector that the paper prints: %#", (...x) => {
    const { status, report } = checked(oneSided(x.length, "tan(s)"), { x });
    expect(status).toBe("inaccurate");
    expectClose(report.forAll[0].violationBound, 7e-7, 1e-7);
    expect(report.forAll[0].violationBound + report.forAll[0].leastSlack).toBeLessThan(2e-10);
  });

  test("says so where feasibility is only sampled, or the constraint is undefined", () => {
    const identity = "sin(u*v*w + 9*u)^2 + cos(u*v*w + 9*u)^2";
    const hard = checked(model({ x: {} }, undefined, forAll(`x >= ${identity}`, { u: [0, 9], v: [0, 9], w: [0, 9] })), {
      x: [1],
    });
    expect(hard).toMatchObject({ status: "inaccurate", report: { forAll: [{ feasibility: "sampled" }] } });
    expect(hard.report.summary).toMatch(/only sampled/);
    for (const target of ["sqrt((s - 0.3) * (s - 0.31))", "1 / (s - 0.3)"])
      expect(checked(model({ x: {} }, undefined, forAll(`x >= ${target}`)), { x: [9] }).report.summary).toMatch(
        /undefined at s = 0.3/,
      );
  });

  test("is not fooled by a tiny row", () => {
    expect(checked(model({ x: {} }, undefined, forAll("1e-12 * x >= 1e-12 * s")), { x: [0.9] }).status).toBe(
      "inaccurate",
    );
  });
});

describe("the dual measure", () => {
  const line = problemOf(model(xy, "x + y/2", forAll("x + y*s >= -s^2")));
  const claim = (x, places, weights, stop = "converged") => ({
    stop,
    point: x && { x: vector(...x) },
    measure: { points: places.map((s) => ({ family: 0, s: vector(s) })), y: vector(...weights) },
  });
  const statusOf = (problem, given) => certify(problem, given, 1e-8).status;

  test("proves the optimum, and gives its bound", () => {
    const { status, report } = certify(line, claim([0.25, -1], [0.5], [1]), 1e-8);
    expect(status).toBe("optimal");
    expect(report.certificate).toMatchObject({ verified: true, bound: -0.25, points: [{ at: { s: 0.5 }, weight: 1 }] });
  });

  test("fails with a wrong weight, a gap, a negative weight, or a violation between its points", () => {
    expect(statusOf(line, claim([0.25, -1], [0.5], [0.999]))).toBe("inaccurate");
    expect(statusOf(line, claim([0.26, -1], [0.5], [1]))).toBe("inaccurate");
    expect(statusOf(line, claim([0.25, -1], [0.4, 0.5, 0.6], [-1, 3, -1]))).toBe("inaccurate");
    expect(statusOf(line, claim([0.24, -1], [0.4, 0.6], [0.5, 0.5]))).toBe("inaccurate");
  });

  test("counts no point outside the index set", () => {
    const rising = problemOf(model({ x: {} }, "x", forAll("x >= s")));
    expect(statusOf(rising, claim([2], [2], [1]))).toBe("inaccurate");
    const capped = problemOf(model({ x: { upper: 1.5 } }, "x", forAll("x >= s")));
    expect(statusOf(capped, claim(undefined, [2], [1], "infeasible"))).toBe("inaccurate");
    expect(statusOf(capped, claim(undefined, [1], [1], "infeasible"))).toBe("inaccurate");
    const lower = problemOf(model({ x: { upper: 0.5 } }, "x", forAll("x >= s")));
    expect(statusOf(lower, claim(undefined, [1], [1], "infeasible"))).toBe("infeasible");
  });

  test("prices a violation within the tolerance that a large weight makes matter", () => {
    const steep = problemOf(model({ x: {}, y: { upper: 1 } }, "x", forAll("s*x + s^2*y >= 0", { s: [-1, 1] })));
    const point = { ...claim([-1e-5, 1], [1e-5], [1e5]) };
    expect(certify(steep, point, 1e-8).report.summary).toMatch(/gap test fails/);
  });

  test("is estimated for an answer that comes without one", async () => {
    const problem = oneSided(3, "tan(s)");
    const { x } = await run(problem);
    expect(checked(problem, { x }).status).toBe("optimal");
    expect(checked(problem, { x: x.with(0, x[0] + 1e-4) }).status).toBe("inaccurate");
  });
});

test("a ray must be free on the whole index set", () => {
  const ray = (rate) =>
    checked(model({ x: {} }, "-x", forAll(`(${rate}) * x >= -1`)), { x: [0], direction: [1] }).status;
  expect(ray("s")).toBe("unbounded");
  expect(checked(model(xy, "-x", forAll("s*x + s^2*y >= -1")), { x: [0, 0], direction: [1, -1] }).status).toBe(
    "unbounded",
  );
  expect(ray(`1 - 1.001 * ${SPIKE}`)).toBe("inaccurate");
  expect(ray("s - 1e-10")).toBe("inaccurate");
});
