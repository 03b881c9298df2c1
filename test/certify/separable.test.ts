import { describe, expect, it } from "vitest";
import { certify } from "../../src/certify/certify.ts";
import { check } from "../../src/solve/check.ts";
import { CATALOGUE, proximalProblem, separable, TARGET } from "../support/separable.ts";
import { expectClose, problemOf } from "../support/solve.ts";

const checked = (problem, x, constraints?) =>
  check(Buffer.from(JSON.stringify({ problem, solution: { x, multipliers: constraints && { constraints } } })));
const pricesAt = (x) => x.map((entry, j) => entry - TARGET[j]);

describe("the rays of a separable problem", () => {
  const statusOf = (proximal, limits, solution) => {
    const x = { size: 2, proximal, smooth: { type: "quadratic", c: [-1, 0] } };
    const problem = separable({ x }, [{ terms: { x: [[3, 4]] }, ...limits }]);
    return check(Buffer.from(JSON.stringify({ problem, solution }))).status;
  };

  it.each([
    [{ type: "l2-ball", radius: 1, centre: [1, 0] }, 8],
    [{ type: "simplex", total: 2 }, 8],
    [{ type: "box", upper: 1 }, 7],
  ])("rule out %o beyond %d, and no sooner", (set, most) => {
    expect(statusOf(set, { lower: most + 1e-6 }, { farkas: [1] })).toBe("infeasible");
    expect(statusOf(set, { lower: most }, { farkas: [1] })).toBe("inaccurate");
  });

  it.each([{ type: "second-order-cone" }, { type: "l1" }])("do not rule out what %o allows", (term) => {
    expect(statusOf(term, { upper: -1 }, { farkas: [-1] })).toBe("inaccurate");
  });

  it.each([
    [{ type: "group-l2", weight: 0.7 }, [1, 1], "unbounded"],
    [{ type: "group-l2", weight: 0.71 }, [1, 1], "inaccurate"],
    [{ type: "second-order-cone" }, [1, 1], "unbounded"],
    [{ type: "second-order-cone" }, [1, 1.01], "inaccurate"],
    [{ type: "squared-l2", weight: 1e-9 }, [1, 1], "inaccurate"],
    [{ type: "l2-ball", radius: 1e9 }, [1, 1], "inaccurate"],
  ])("with %o along %j are %s", (term, direction, status) => {
    expect(statusOf(term, { lower: 0 }, { x: [0, 0], direction })).toBe(status);
  });
});

describe("the check of a separable problem", () => {
  it.each(CATALOGUE)("accepts the solution with %o, and no other point", (proximal, x) => {
    const problem = proximalProblem(proximal);
    expect(checked(problem, [...x, ...x], pricesAt(x)).status).toBe("optimal");
    const estimated = checked(problem, [...x, ...x]);
    expect(estimated.status).toBe("optimal");
    expectClose(estimated.multipliers.constraints, pricesAt(x), 1e-5);
    for (const j of [0, 1, 2, 3]) {
      for (const shift of [-0.02, 0.02]) {
        const moved = x.with(j, x[j] + shift);
        expect(checked(problem, [...moved, ...moved], pricesAt(moved)).status).toBe("inaccurate");
        expect(checked(problem, [...moved, ...moved], pricesAt(x)).status).toBe("inaccurate");
      }
    }
  });

  it("tests the nuclear norm", () => {
    const smooth = { type: "least-squares", b: [0, 3, 0.5, 0] };
    const problem = separable({ X: { size: [2, 2], smooth, proximal: { type: "nuclear-norm" } } });
    expect(checked(problem, [0, 2, 0, 0])).toMatchObject({ status: "optimal", objective: 2.625 });
    for (const x of [
      [0, 1.9, 0, 0],
      [0, 2.1, 0, 0],
      [0, 2, 0.01, 0],
    ])
      expect(checked(problem, x).status).toBe("inaccurate");
  });

  it("names a violated row", () => {
    const { status, report } = checked(proximalProblem({ type: "zero" }), [...TARGET, ...TARGET.with(2, 0.501)]);
    expect(status).toBe("inaccurate");
    expect(report.summary).toMatch(/feasibility test fails at "copy\[2\]"/);
  });

  it("is not fooled by tiny scaling of the objective, the variables or a row", () => {
    const lasso = (b, weight, cost) =>
      separable({ x: { smooth: { type: "least-squares", b, weight }, proximal: { type: "l1", weight: cost } } });
    expect(checked(lasso(3, 1e-12, 1e-12), [2]).status).toBe("optimal");
    expect(checked(lasso(3, 1e-12, 1e-12), [2.01]).status).toBe("inaccurate");
    expect(checked(lasso(3e-12, 1, 1e-12), [2e-12]).status).toBe("optimal");
    expect(checked(lasso(3e-12, 1, 1e-12), [0]).status).toBe("inaccurate");
    const tied = (coefficient, equals) => separable({ x: {} }, [{ terms: { x: coefficient }, equals }]);
    expect(checked(tied(1e-12, 1e-12), [0.9]).status).toBe("inaccurate");
    expect(checked(tied(1, 1e-12), [0]).status).toBe("inaccurate");
  });

  it("is not fooled by a huge constant, stated or hidden in a residual", () => {
    const box = { type: "box", lower: 0, upper: 1 };
    const blocks = { x: { smooth: { type: "quadratic", c: 1 }, proximal: box } };
    expect(checked(separable(blocks, [], { constant: 1e12 }), [0.5]).status).toBe("inaccurate");
    expect(checked(separable(blocks, [], { constant: 1e12 }), [0]).status).toBe("optimal");
    for (const smooth of [
      { type: "least-squares", A: [[1], [0]], b: [-1, 1e6] },
      { type: "expression", expression: "exp(x) + 1e12" },
    ])
      expect(checked(separable({ x: { smooth, proximal: box } }), [0.5]).status).toBe("inaccurate");
    const beside = { ...blocks, fixed: { smooth: { type: "least-squares", A: 0, b: 1e6 } } };
    expect(checked(separable(beside), [0.5, 0]).status).toBe("inaccurate");
  });

  it("is not fooled by a point or multipliers of absurd size", () => {
    const apart = [
      { terms: { x: [[1, -1]] }, equals: 0 },
      { terms: { x: [[1, -1]] }, equals: 1 },
    ];
    expect(checked(separable({ x: { size: 2 } }, apart), [1e9 + 0.5, 1e9], [0, 0]).status).toBe("inaccurate");
    const twice = [apart[0], apart[0]];
    const sloped = separable({ x: { size: 2, smooth: { type: "quadratic", c: 1 } } }, twice);
    expect(checked(sloped, [0, 0], [1e12, -1e12]).status).toBe("inaccurate");
  });

  it("refuses a multiplier of the wrong sign, or on a slack row", () => {
    const problem = separable({ x: { smooth: { type: "least-squares", b: 2 } } }, [{ terms: { x: 1 }, lower: 1 }]);
    expect(checked(problem, [1], [-1]).status).toBe("inaccurate");
    expect(checked(problem, [3], [1]).report.summary).toMatch(/complementarity test fails/);
  });

  it("gives optimal only where convexity is proved or asserted", () => {
    const hill = separable({ x: { smooth: { type: "quadratic", Q: [[-1]] } } });
    expect(checked(hill, [0]).status).toBe("feasible");
    const smooth = { type: "expression", expression: "x^2 + sin(x)^2 / 4" };
    expect(checked(separable({ x: { smooth } }), [0]).status).toBe("feasible");
    const asserted = checked(separable({ x: { smooth: { ...smooth, convex: true } } }), [0]);
    expect(asserted.status).toBe("optimal");
    expect(asserted.report.assumptions[0]).toMatch(/not proved/);
  });

  it("believes no claim of infeasibility, and no point that is not finite", () => {
    const problem = problemOf(proximalProblem({ type: "zero" }));
    expect(certify(problem, { stop: "infeasible" }, 1e-6).status).toBe("inaccurate");
    expect(certify(problem, { stop: "converged", point: { x: new Float64Array(8).fill(NaN) } }, 1e-6).status).toBe(
      "inaccurate",
    );
  });
});
