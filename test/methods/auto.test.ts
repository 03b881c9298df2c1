import { describe, expect, it } from "vitest";
import { expectClose, run } from "../support/solve.ts";

describe("auto", () => {
  it("lets a second method rival a local optimum, and returns the lower", async () => {
    const wave = { type: "model", variables: { x: { lower: 0, upper: 8, start: 2 } }, minimize: "x*cos(x)" };
    const { status, method, objective, attempts } = await run(wave);
    expect(attempts).toMatchObject([
      { method: "pasa", status: "locally_optimal" },
      { method: "barrier", status: "locally_optimal" },
    ]);
    expect([status, method]).toEqual(["locally_optimal", "barrier"]);
    expectClose(objective, -3.2883714);
  });

  it("runs no rival on a convex problem", async () => {
    const disc = { type: "model", variables: { x: {}, y: {} }, minimize: "x + y", constraints: ["x^4 + y^2 <= 1"] };
    expect((await run(disc)).attempts).toMatchObject([{ status: "optimal" }]);
  });
});
