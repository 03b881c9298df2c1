import { describe, expect, it } from "vitest";
import { expectClose, run } from "../support/solve.ts";

/** A pool of unknown sulphur content feeds two products, after C. Haverly (1978). Its local optima are far apart. */
const pooling = {
  type: "model",
  variables: Object.fromEntries(
    ["a", "b", "cx", "cy", "px", "py", "q"].map((name) => [name, { lower: 0, upper: 500, start: 1 }]),
  ),
  minimize: "6*a + 16*b + 10*(cx + cy) - 9*(px + cx) - 15*(py + cy)",
  subjectTo: [
    "a + b == px + py",
    "3*a + b == q*(px + py)",
    "q*px + 2*cx <= 2.5*(px + cx)",
    "q*py + 2*cy <= 1.5*(py + cy)",
    "px + cx <= 100",
    "py + cy <= 200",
  ],
};

describe("auto", () => {
  it("lets a second method rival a local optimum, and returns the lower", async () => {
    const { status, objective, attempts } = await run(pooling);
    const alone = [(await run(pooling, "npasa")).objective, (await run(pooling, "barrier")).objective];
    console.log(alone);
    expect([status, ...attempts.map(({ method }) => method)]).toEqual(["locally_optimal", "npasa", "barrier"]);
    expect(Math.abs(alone[0] - alone[1])).toBeGreaterThan(1);
    expectClose(objective, Math.min(...alone));
  });

  it("runs no rival on a convex problem", async () => {
    const disc = { type: "model", variables: { x: {}, y: {} }, minimize: "x + y", subjectTo: ["x^4 + y^2 <= 1"] };
    expect((await run(disc)).attempts).toMatchObject([{ status: "optimal" }]);
  });
});
