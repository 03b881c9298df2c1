import { describe, expect, it } from "vitest";
import { check } from "../../src/solve/check.ts";
import { run } from "../support/solve.ts";

const judge = (problem, solution) => check(Buffer.from(JSON.stringify({ problem, solution })));
const model = (variables, minimize, ...constraints) => ({ type: "model", variables, minimize, constraints });
const free = {};
const positive = { lower: 0 };

describe("a ray that proves nothing, with a speck of noise", () => {
  it.each([1e-17, 1e-13])("of %s does not make a set with no interior infeasible", (speck) => {
    const problem = model({ x: free, y: free }, "x", "x - y >= 0", "x - y <= 0", "x >= 1e6");
    expect(judge(problem, { farkas: [1, -1, speck] }).status).toBe("inaccurate");
  });

  it.each([1e-17, 1e-13])("of %s does not make a line of optima unbounded", (speck) => {
    const variables = { x: free, y: free, t: free };
    const solution = { x: [0, 0, 0], direction: [1, 1, speck] };
    expect(judge(model(variables, "-t", "t + x - y <= 0", "x - y >= 0"), solution).status).toBe("inaccurate");
    expect(judge(model(variables, "(t + x - y)^2 + (x - y)^2 - t"), solution).status).toBe("inaccurate");
  });

  it("is not what a method returns", async () => {
    const constraints = ["-4*x + 4*y + 2*z == -3", "-x + 2*y - z == 0", "-2*x + 4*y - 3*z >= 0"];
    const problem = model(
      { x: positive, y: free, z: { lower: 0, upper: 4 }, w: positive },
      "y - 3*x - w",
      ...constraints,
    );
    expect((await run(problem)).status).toBe("unbounded");
  });
});

describe("a slope of 1e-9 beside one of 1 is not overlooked", () => {
  const variables = { x: positive, y: { lower: 1 } };
  const separable = (smooth) => ({
    type: "separable",
    blocks: { x: { size: 2, smooth, proximal: { type: "box", lower: [0, 1] } } },
    constraints: [{ terms: { x: [[1, 1]] }, lower: 0 }],
  });
  it.each([
    ["linear", model(variables, "y - 1e-9*x", "x + y <= 1e9")],
    ["quadratic", model(variables, "y + 1e-18*(x - 1e9)^2", "x + y >= 0")],
    ["nonlinear", model(variables, "y + 1e-9*sqrt((x - 1e9)^2 + 1)", "x + y >= 0")],
    ["separable", separable({ type: "quadratic", c: [-1e-9, 1] })],
    ["semidefinite", { type: "semidefinite", c: [-1e-9, 1], lower: [0, 1], lmis: [{ F: [[[1]], [[1]]] }] }],
  ])("in a %s problem", (_, problem) => {
    expect(judge(problem, { x: [0, 1] }).status).toBe("inaccurate");
  });

  it("nor one that is tiny only far out", () => {
    expect(judge(model({ x: positive, y: free }, "-y", "y^2 <= x"), { x: [1e34, 1e17] }).status).toBe("inaccurate");
    const logarithm = { start: 1, smooth: { type: "expression", expression: "-log(x)" } };
    expect(judge({ type: "separable", blocks: { x: logarithm } }, { x: [1e17] }).status).toBe("inaccurate");
  });
});

describe("a Q that is all but singular", () => {
  const quadratic = (corner, c) => ({
    type: "quadratic",
    c,
    Q: [
      [1, 1],
      [1, corner],
    ],
  });

  it("is not convex if it curves down beyond rounding", () => {
    expect(judge(quadratic(1 - 1e-11, [0, 0]), { x: [0, 0] }).status).not.toBe("optimal");
  });

  it("has no ray if it curves up beyond rounding", () => {
    expect(judge(quadratic(1 + 1e-13, [1, -1]), { x: [0, 0], direction: [-1, 1] }).status).toBe("inaccurate");
    expect(judge(quadratic(1, [1, -1]), { x: [0, 0], direction: [-1, 1] }).status).toBe("unbounded");
  });
});
