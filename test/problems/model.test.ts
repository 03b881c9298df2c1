import { describe, expect, it } from "vitest";
import { evaluate } from "../../src/certify/evaluation.ts";
import { structureOf } from "../../src/problems/structure.ts";
import { requireSolvable } from "../../src/solve/plan.ts";
import { expectClose, inputErrorOf, problemOf, requestFor, run } from "../support/solve.ts";

const variables = {
  x: { size: 3, start: [1, 2, 3] },
  t: { lower: 0, start: 2 },
  M: {
    size: [2, 2],
    start: [
      [1, 2],
      [3, 4],
    ],
  },
};
const data = {
  r: [10, 20, 30],
  n: 3,
  A: [
    [1, 0, 1],
    [0, 2, 0],
  ],
};
const model = (fields) => ({ type: "model", variables, data, ...fields });

describe("an expression", () => {
  it.each([
    ["-t^2", -4],
    ["2^t^3", 256],
    ["2**-t", 0.25],
    ["12/t/2 - 1 - t", 0],
    ["sum(r[i]*x[i] for i in range(n))", 140],
    ["sum(x[i]*x[j] for i in range(n) for j in range(i) if i + j != 3)", 5],
    ["sum(x[i] if i % 2 == 0 else -x[i] for i in range(len(r)))", 2],
    ["prod(x) + M[1][0] + M[0, 1] + sum(M[:, 1])", 17],
    ["norm1(x - 2) + normInf(A @ x) + norm2(3, 2*t) + dot(r[1:], x[:2])", 91],
    ["max(v*t for v in r) + min(x) + log10(50*t) + cos(pi)", 62],
    ["−t\u00a0× x[2]² ÷ 2", -9],
  ])("%s is %d", (minimize, expected) => {
    const problem = problemOf(model({ minimize }));
    expectClose(evaluate(problem, problem.start).objective, expected, 1e-14);
  });

  it.each([
    ["2t", 2, /operator is missing.*2\*t/],
    ["t + x1", 5, /x\[1\]/],
    ["sum(x[i+1] for i in range(n))", 7, /index 3 is out of range for "x".*last is 2/],
    ["x[-1]", 3, /do not wrap/],
    ["x[t]", 3, /whole number/],
    ["sinn(t)", 1, /no function "sinn".*"sin"/],
    ["ln(t)", 1, /Write log/],
    ["x(1)", 1, /x\[\.\.\.\]/],
    ["(t + 1", 1, /never closed/],
    ["1,5*t", 2, /decimal point/],
    ["t + x", 1, /array/],
    ["t/(n - 3)", 2, /divides by zero/],
    ["t + log(0)", 5, /no finite value/],
    ["toString", 1, /not known/],
    ["process.exit(1)", 8, /no meaning/],
    [`${"(".repeat(500)}t`, 102, /nested/],
  ])("%s is refused at its column", (minimize, column, message) => {
    const error = inputErrorOf(() => problemOf(model({ minimize })));
    expect(error.message).toMatch(message);
    expect(error.place).toEqual({ path: "problem.minimize", column });
  });
});

describe("a model", () => {
  it("names its rows, and puts numbers into their limits", () => {
    const constraints = [
      "sum(x) = 1",
      { name: "order", expression: "x[i] ≤ x[i+1] + 0.5 for i in range(n-1)" },
      "4 >= t >= 1",
      "2 <= x[:1]",
    ];
    const { names, lower, upper } = problemOf(model({ constraints })).constraints;
    expect(names).toEqual(["constraints[0]", "order[0]", "order[1]", "constraints[2]", "constraints[3][0]"]);
    expect([[...lower], [...upper]]).toEqual([
      [1, -Infinity, -Infinity, 1, 2],
      [1, 0.5, 0.5, 4, Infinity],
    ]);
  });

  it.each([
    [{ constraints: ["t < 1"] }, "problem.constraints[0]", /Write <=/],
    [{ constraints: ["t + 1"] }, "problem.constraints[0]", /compares nothing/],
    [
      { constraints: [1, 2].map((k) => ({ name: "a", expression: `t <= ${k}` })) },
      "problem.constraints[1]",
      /used twice/,
    ],
    [{ data: { t: 1 } }, "problem.data.t", /declared twice/],
    [{ variables: { x: { size: 2, lower: [0] } } }, "problem.variables.x.lower", /Expected 2 entries/],
    [{ variables: { x: { size: 1e9 } } }, "problem.variables", /limit/],
    [{ minimize: "sum(t for i in range(10^9))" }, "problem.minimize", /terms/],
  ])("is refused for fault %#", (fields, path, message) => {
    const error = inputErrorOf(() => problemOf(model(fields)));
    expect([error.place.path, error.message]).toEqual([path, expect.stringMatching(message)]);
  });

  it("takes constructor and __proto__ as names like any other", async () => {
    const text =
      '{"problem": {"type": "model", "variables": {"__proto__": {"lower": 1}, "constructor": {"lower": 2}}, "minimize": "__proto__ + constructor"}}';
    expect(Object.entries((await run(text)).variables)).toEqual([
      ["__proto__", 1],
      ["constructor", 2],
    ]);
  });

  it.each([
    ["2*(t + x[0]) - t", [], "linear", true],
    ["sum((x[i] - r[i])^2 for i in range(n))", [], "convex-quadratic", true],
    ["x[0]*x[1]", [], "nonconvex-quadratic", false],
    ["exp(x[0]) - log(t) + 1/t + t*log(t) + t^3 + x[1]^2/t", [], "smooth", true],
    ["log(sum(exp(x)))", ["x[0]^2 - x[0]*x[1] + x[1]^2 <= t"], "smooth", true],
    ["x[0]^3", ["x[0] >= 0"], "smooth", true],
    ["x[0]^3", [], "smooth", false],
    ["(x[0]^2 - 1)^1.5", [], "smooth", false],
    ["t", ["x[0]^2 + x[1]^2 == 1"], "smooth", false],
    ["norm2(x - r) + max(x)", ["sqrt(t) >= abs(x[0])"], "nonsmooth", true],
    ["abs(x[0]^2 - 1)", [], "nonsmooth", false],
  ])("recognises %s under %j as %s", (minimize, constraints, kind, convex) => {
    expect(structureOf(problemOf(model({ minimize, constraints })))).toMatchObject({ class: kind, convex });
  });

  it("sends kinks in a convex position to a linear solver, and answers in its own terms", async () => {
    const result = await run({
      type: "model",
      variables: { a: {}, b: {} },
      maximize: "min(a, 2*b) - abs(a - 3)/4",
      constraints: [{ name: "budget", expression: "norm1(a, b) <= 3" }],
    });
    expect([result.status, result.method, Object.keys(result.constraints)]).toEqual([
      "optimal",
      "interior-point",
      ["budget"],
    ]);
    expectClose([...result.x, result.objective, result.constraints.budget.shadowPrice], [2, 1, 1.75, 5 / 6]);
    const whole = await run({ type: "model", variables: { k: { integer: true } }, minimize: "abs(k - 2.4)" });
    expect([whole.status, whole.x]).toEqual(["optimal", [2]]);
  });

  it("answers feasible when it has no objective", async () => {
    const result = await run({ type: "model", variables: { a: {} }, constraints: ["1 <= a <= 2"] });
    expect([result.status, result.objective]).toEqual(["feasible", undefined]);
  });

  it("names the expression that is undefined everywhere", () => {
    const constraints = [{ name: "root", expression: "sqrt(-1 - a^2) <= 1" }];
    const request = requestFor({ type: "model", variables: { a: {} }, minimize: "a", constraints });
    expect(inputErrorOf(() => requireSolvable(request)).message).toMatch(
      /"root" is undefined at the start, where it needs sqrt\(-1\)/,
    );
  });
});
