import { describe, expect, it } from "vitest";
import { check } from "../../src/solve/check.ts";
import { toJson } from "../../src/solve/json.ts";
import { plantedOptimum } from "../support/planted.ts";
import { expectClose, forRandom } from "../support/solve.ts";

const judge = (problem, solution) => check(Buffer.from(JSON.stringify({ problem, solution })));
const linear = (fields) => ({ type: "linear", ...fields });

/** The optimum is (2, 6), with shadow prices 0, 1.5 and 1. */
const production = linear({
  sense: "maximize",
  c: [3, 5],
  A: [
    [1, 0],
    [0, 2],
    [3, 2],
  ],
  rowUpper: [4, 12, 18],
  lower: 0,
  constraintNames: ["metal", "wood", "assembly"],
});
const prices = { constraints: [0, 1.5, 1], bounds: [0, 0] };

describe("the checker accepts", () => {
  it("a planted optimum, with its multipliers or without", () =>
    forRandom((random) => {
      const { problem, x, y, z } = plantedOptimum(random, random.integer(3));
      expect(judge(problem, { x, multipliers: { constraints: y, bounds: z } }).status).toBe("optimal");
      expect(judge(problem, { x }).status).toBe("optimal");
    }, 200));

  it("shadow prices in the user's sense, and estimates the same", () => {
    expect(judge(production, { x: [2, 6], multipliers: prices }).status).toBe("optimal");
    expectClose(judge(production, { x: [2, 6] }).multipliers.constraints, prices.constraints, 1e-12);
  });
});

describe("the checker refuses", () => {
  it("any planted optimum once it is moved to a worse objective", () =>
    forRandom((random) => {
      const { problem, x, y, z, objective } = plantedOptimum(random, random.integer(3));
      const moved = x.map((value) => value + 1e-3 * random.normal());
      for (const multipliers of [undefined, { constraints: y, bounds: z }]) {
        const answer = judge(problem, { x: moved, multipliers });
        if (answer.status === "optimal") expectClose(answer.objective, objective, 1e-7);
        else expect(answer.status).toBe("inaccurate");
      }
    }, 200));

  it.each([
    ["a violation of 1e-6", { x: [2, 6 + 1e-6], multipliers: prices }, /feasibility test fails at "wood"/],
    ["a point 1e-6 inside", { x: [2 - 1e-6, 6], multipliers: prices }, /complementarity test fails at "assembly"/],
    ["prices of the wrong sign", { x: [2, 6], multipliers: { constraints: [0, -1.5, -1] } }, /stationarity/],
    ["another vertex with its own prices", { x: [4, 3], multipliers: { constraints: [-4.5, 0, 2.5] } }, /stationarity/],
    ["a false Farkas ray", { farkas: [0, -1, -1] }, /no valid proof/],
    ["a direction that meets a limit", { x: [0, 0], direction: [1, 1] }, /no valid proof/],
  ])("%s", (_, solution, summary) => {
    const { status, report } = judge(production, solution);
    expect(status).toBe("inaccurate");
    expect(report.summary).toMatch(summary);
  });

  it.each([
    [
      "a violation beside a huge limit",
      linear({
        c: [0, 0],
        A: [
          [1, 0],
          [0, 1],
        ],
        rowUpper: [1e12, 1],
      }),
      [1e12, 1.001],
    ],
    ["a violation of a tiny row", linear({ c: [0], A: [[1e-12]], rowUpper: 1e-12 }), [2]],
    ["a wrong point of a tiny objective", linear({ c: [1e-12], lower: 0, upper: 1 }), [1]],
    ["a wrong point under a huge constant", linear({ c: [1], constant: 1e12, lower: 0, upper: 1 }), [0.5]],
    ["a tiny cost with far to go", linear({ c: [1, -1e-10], lower: 0, upper: [1, 1e12] }), [0, 0]],
    ["a slope that only fades", { type: "model", variables: { a: { lower: 1 } }, minimize: "-log(a)" }, [1e20]],
    ["a fraction in an integer variable", linear({ c: [1], lower: 0.5, integer: [0] }), [0.5]],
    ["a maximum of a concave objective", { type: "quadratic", Q: [[-2]], lower: -1, upper: 1 }, [0]],
  ])("%s", (_, problem, x) => expect(judge(problem, { x }).status).not.toMatch(/optimal/));

  it("a tiny price that a free variable could follow a long way", () => {
    const problem = linear({
      c: [1, 1e-12, 0],
      A: [
        [0, 1, 1],
        [0, 1, -1],
      ],
      rowLower: [1e12, -1e12],
      lower: [0, null, null],
    });
    expect(judge(problem, { x: [0, 1e12, 0], multipliers: { constraints: [1e-12, 0] } }).status).toBe("inaccurate");
    expect(judge(problem, { x: [0, 0, 1e12], multipliers: { constraints: [5e-13, 5e-13] } }).status).toBe("optimal");
  });

  it("a Farkas ray that is only nearly one", () => {
    const rows = (slope) =>
      linear({
        c: [0, 0],
        A: [
          [1, -1],
          [-1, slope],
        ],
        rowLower: [1, 0],
      });
    expect(judge(rows(1), { farkas: [1, 1] }).status).toBe("infeasible");
    expect(judge(rows(1), { farkas: [-1, -1] }).status).toBe("inaccurate");
    expect(judge(rows(1 + 1e-9), { farkas: [1, 1] }).status).toBe("inaccurate");
  });

  it("a ray without a feasible point, or along which the objective turns up", () => {
    const open = linear({ c: [-1, 0], A: [[0, 1]], rowLower: 1 });
    expect(judge(open, { x: [0, 1], direction: [1, 0] }).status).toBe("unbounded");
    expect(judge(open, { x: [0, 0], direction: [1, 0] }).status).toBe("inaccurate");
    expect(judge(open, { x: [0, 1], direction: [-1, 0] }).status).toBe("inaccurate");
    const curved = {
      ...open,
      type: "quadratic",
      Q: [
        [1e-15, 0],
        [0, 1],
      ],
    };
    expect(judge(curved, { x: [0, 1], direction: [1, 0] }).status).toBe("inaccurate");
  });
});

describe("the report", () => {
  it.each([
    [[0.5, 0.5, 0], [3, 1, 0], Math.SQRT2, Math.sqrt(24) / 3],
    [[1, 0, 0], [1, 2, 3], 0, 0],
    [[1, 0, 0], [2, 1, 3], 0, Math.SQRT1_2],
  ])("splits the gradient at %j with costs %j", (x, c, phi, beta) => {
    const simplex = linear({ c, A: [[1, 1, 1]], rowLower: 1, rowUpper: 1, lower: 0, upper: 1 });
    const { stationarity } = judge(simplex, { x }).report;
    expectClose([stationarity.phi, stationarity.beta], [phi, beta], 1e-9);
  });

  it("writes what is not finite as a word, never as null", () => {
    expect(toJson({ values: [1, Infinity, -Infinity], error: NaN })).toBe('{"values":[1,"inf","-inf"],"error":"nan"}');
    const answer = judge(linear({ c: [1e300], A: [[1e300]], rowUpper: 1 }), { x: [1e300] });
    expect(answer.status).toBe("inaccurate");
    expect(toJson(answer)).not.toContain("null");
  });
});

describe("the second-order test", () => {
  const model = (minimize, constraints = [], bounds = {}) => ({
    type: "model",
    variables: { a: bounds, b: bounds },
    minimize,
    constraints,
  });

  it.each([
    ["a minimizer on a circle", model("a + b", ["a^2 + b^2 == 2"]), [-1, -1], "locally_optimal", "passed"],
    ["the maximizer there", model("a + b", ["a^2 + b^2 == 2"]), [1, 1], "inaccurate", "negative_curvature"],
    ["a saddle in bad units", model("1e8*a^2 - b^2"), [0, 0], "inaccurate", "negative_curvature"],
    [
      "a saddle on bounds without prices",
      model("a^2 - b^2", [], { lower: 0 }),
      [0, 0],
      "inaccurate",
      "negative_curvature",
    ],
    ["a saddle whose descent the bounds forbid", model("a*b", [], { lower: 0 }), [0, 0], "locally_optimal", "passed"],
    ["one of a ring of minimizers", model("(a^2 + b^2 - 1)^2"), [0.6, 0.8], "locally_optimal", "passed"],
    ["the top of a kink", model("b^2 - abs(a)"), [0, 0], "feasible", "kink"],
    ["a convex problem", model("exp(a) - a + b^2"), [0, 0], "optimal", "convex"],
  ])("judges %s", (_, problem, x, status, verdict) => {
    const answer = judge(problem, { x });
    expect([answer.status, answer.report.secondOrder.verdict]).toEqual([status, verdict]);
  });

  it("estimates the distance to the solution", () => {
    const { distance } = judge(model("a + b", ["a^2 + b^2 == 2"]), { x: [-1 + 3e-5, -1 + 4e-5] }).report;
    expectClose(distance.value / 5e-5, 1, 1e-3);
    expectClose(judge(production, { x: [2 - 3e-5, 6 - 4e-5] }).report.distance.value / 5e-5, 1, 1e-3);
  });

  it("gives the estimators of the paper's formulas", () => {
    const problem = {
      type: "model",
      variables: { a: { lower: 0 }, b: {} },
      minimize: "a + b",
      constraints: ["b^2 == 1"],
    };
    const { e0, e1, em0, em1, ec } = judge(problem, {
      x: [0.1, 1.1],
      multipliers: { constraints: [0.4], bounds: [0.8, 0] },
    }).report.errorEstimate;
    expectClose([ec, em0, em1, e0, e1], [0.0441, 0.1344, 0.0644, 0.4224926, 0.3293934]);
  });
});
