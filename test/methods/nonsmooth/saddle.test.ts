import { describe, expect, it } from "vitest";
import { sequence } from "../../../bench/papers/nonsmooth-models.ts";
import { check } from "../../../src/solve/check.ts";
import { expectClose, forRandom, inputErrorOf, problemOf, run } from "../../support/solve.ts";

function saddle(minimize, variables: object = { x: {}, y: {} }, rest = {}) {
  return { type: "saddle", variables, minimize, maximizeOver: ["y"], ...rest };
}

describe("a saddle problem", () => {
  it.each([
    ["a quadratic", saddle("(x - 1)^2 + 3*x*y - (y - 2)^2"), [-8 / 13, 14 / 13]],
    ["a bilinear function, far from the start", saddle("(x - 1e4)*(y + 2e3)"), [1e4, -2e3]],
    ["kinks on both sides", saddle("abs(x - 1) + x*y/2 - abs(y - 1)"), [1, 1]],
    ["a Lagrangian", saddle("norm1(x) + y*(x[0] + 2*x[1] - 1)", { x: { size: 2 }, y: {} }), [0, 0.5, -0.5]],
    ["a multiplier with a sign", saddle("x + y*(x^2 - 4)", { x: {}, y: { lower: 0 } }), [-2, 0.25]],
  ])("is solved for %s", async (_, problem, point) => {
    const { status, method, x } = await run(problem);
    expect([status, method]).toEqual(["optimal", "ellipsoid"]);
    expectClose(x, point, 1e-6);
  });

  it("has shadow prices for both sides", async () => {
    const { objective, multipliers } = await run(saddle("x*y + x", { x: { lower: 1 }, y: { lower: -1, upper: 3 } }));
    expectClose([objective, ...(multipliers?.bounds ?? [])], [4, 4, 1], 1e-6);
  });

  it("gives the value of a matrix game, as its linear program does", () =>
    forRandom(async (random) => {
      const data = { A: sequence(3, () => sequence(4, () => random.integer(7) - 3)) };
      const variables = { x: { size: 3, lower: 0 }, y: { size: 4, lower: 0 } };
      const payoff = "sum(A[i][j]*x[i]*y[j] for i in range(3) for j in range(4))";
      const game = await run(saddle(payoff, variables, { data, constraints: ["sum(x) == 1", "sum(y) == 1"] }));
      const minimize = "max(sum(A[i][j]*x[i] for i in range(3)) for j in range(4))";
      const peer = await run({
        type: "model",
        variables: { x: variables.x },
        data,
        minimize,
        constraints: ["sum(x) == 1"],
      });
      expect(game.status).toBe("optimal");
      expectClose(game.objective, peer.objective, 1e-6);
    }, 10));

  it("is not called solved where the value is right but one side can gain", () => {
    const statusAt = (x) => check(Buffer.from(JSON.stringify({ problem: saddle("x*y"), solution: { x } }))).status;
    expect([statusAt([0, 0]), statusAt([1, 0]), statusAt([0, 1e-3])]).toEqual(["optimal", "inaccurate", "inaccurate"]);
  });

  it("claims nothing where there is no saddle point, and proves an empty side empty", async () => {
    const { status, report } = await run(saddle("x + y"));
    expect([status, report.warnings?.length]).toEqual(["inaccurate", 1]);
    expect((await run(saddle("x*y", undefined, { constraints: ["y^2 <= 1", "y >= 2"] }))).status).toBe("infeasible");
  });

  it("must be convex-concave, and loses its claim if the user's word for that is false", async () => {
    const box = { lower: -1, upper: 1 };
    const reversed = saddle("y^2 - x^2 + x*y", { x: box, y: box });
    await expect(run(reversed)).rejects.toThrow(/not proved convex-concave/);
    const { status, report } = await run({ ...reversed, convex: true });
    expect(status).toBe("inaccurate");
    expect(report.warnings?.[0]).toMatch(/not convex/);
  });

  it.each([
    [{ maximizeOver: ["z"] }, /no variable "z"/],
    [{ maximizeOver: ["x", "y"] }, /No variable is left/],
    [{ constraints: ["x + y <= 1"] }, /both sides/],
    [{ variables: { x: { integer: true }, y: {} } }, /no integer/],
  ])("is refused with %j", (change, message) => {
    expect(inputErrorOf(() => problemOf(saddle("x*y", undefined, change))).message).toMatch(message);
  });
});
