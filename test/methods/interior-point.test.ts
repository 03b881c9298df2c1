import { describe, expect, it } from "vitest";
import { plantedInfeasible, plantedOptimum, plantedUnbounded, TRANSFORMS } from "../support/planted.ts";
import { expectClose, forRandom, run } from "../support/solve.ts";

const solve = (problem, options = {}) => run(problem, "interior-point", options);

async function expectOptimum(problem, objective, options = {}) {
  const result = await solve(problem, options);
  expect(result.report.summary).toMatch(/^Optimal/);
  expectClose(result.objective, objective, 1e-7);
}

describe.each(Object.entries(TRANSFORMS))("interior-point on a problem with %s", (_, transform) => {
  it("finds a planted optimum", () =>
    forRandom((random) => {
      const { problem, objective } = plantedOptimum(random, random.integer(2) * random.integer(8));
      return expectOptimum(transform(problem, random), objective, { presolve: random.uniform() < 0.7 });
    }));

  it.each([1, 1e-4])("proves a planted infeasibility of %d", (margin) =>
    forRandom(async (random) => {
      const { status, report } = await solve(transform(plantedInfeasible(random, margin), random));
      expect(status).toBe("infeasible");
      expect(report.certificate).toMatchObject({ type: "farkas", verified: true });
    }),
  );

  it("proves a planted ray", () =>
    forRandom(async (random) => {
      const { status, report } = await solve(transform(plantedUnbounded(random), random));
      expect(status).toBe("unbounded");
      expect(report.certificate).toMatchObject({ type: "ray", verified: true });
    }));
});

describe("interior-point", () => {
  it("is not misled by bounds of 1e12", () =>
    forRandom((random) => {
      const { problem, objective } = plantedOptimum(random, random.integer(2) * random.integer(8));
      const lower = problem.lower.map((bound) => bound ?? -1e12);
      return expectOptimum({ ...problem, lower, upper: problem.upper.map((bound) => bound ?? 1e12) }, objective);
    }));

  it("solves a problem whose optimal points are its only feasible ones", () =>
    forRandom((random) => {
      const problem = plantedInfeasible(random, 0);
      return expectOptimum(problem, problem.rowUpper.at(-1));
    }));

  it("finds a single feasible point", async () => {
    const point = {
      type: "linear",
      c: [1, -2],
      A: [
        [1, 1],
        [1, -2],
        [-2, 1],
      ],
      rowUpper: [2, -1, -1],
    };
    expectClose((await solve(point)).x, [1, 1]);
  });

  it("polishes a degenerate solution onto its bound", async () => {
    const problem = {
      type: "quadratic",
      Q: [
        [2, 0],
        [0, 4],
      ],
      c: [-2, 0],
      A: [[1, 1]],
      rowLower: 1,
      rowUpper: 1,
      lower: 0,
    };
    expectClose((await solve(problem)).x, [1, 0], 1e-9);
    expect((await solve(problem, { polish: false })).x[1]).toBeGreaterThan(1e-9);
  });

  it("names crossed bounds", async () => {
    const { status, report } = await solve({
      type: "linear",
      c: [1, 1],
      lower: [0, 2],
      upper: 1,
      variableNames: ["a", "b"],
    });
    expect(status).toBe("infeasible");
    expect(report.certificate).toMatchObject({ type: "crossed-limits", name: "b" });
  });

  it("refuses a Q that is not semidefinite, and integer variables", async () => {
    await expect(
      solve({
        type: "quadratic",
        Q: [
          [1, 2],
          [2, 1],
        ],
      }),
    ).rejects.toThrow(/not positive semidefinite/);
    await expect(solve({ type: "linear", c: [1], integer: [0] })).rejects.toThrow(/never relaxed.*fit: highs/);
  });

  it("stops at its iteration limit with a point and a report", async () => {
    const problem = {
      type: "linear",
      c: [1, 2, 3],
      A: [
        [1, 1, 1],
        [1, -1, 2],
      ],
      rowLower: [1, 0.5],
      rowUpper: [1, 0.7],
      lower: 0,
    };
    const { status, x, report, progress } = await solve(problem, { maxIterations: 1 });
    expect([status, x.length, progress.length]).toEqual(["iteration_limit", 3, 1]);
    expect(report.kkt.gap.relative).toBeGreaterThan(1e-8);
  });
});
