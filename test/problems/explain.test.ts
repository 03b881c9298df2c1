import { describe, expect, it } from "vitest";
import { inspect } from "../../src/solve/inspect.ts";
import { plantedInfeasible } from "../support/planted.ts";
import { expectClose, forRandom, requestFor, run } from "../support/solve.ts";

const model = (variables, minimize, constraints = {}) => ({
  type: "model",
  variables,
  minimize,
  constraints: Object.entries(constraints).map(([name, expression]) => ({ name, expression })),
});
const position = (name) => Number(/\d+/.exec(name)[0]);
const FIELDS = { constraint: { lower: "rowLower", upper: "rowUpper" }, bound: { lower: "lower", upper: "upper" } };

function withLimits(problem, limits, value) {
  const copy = structuredClone(problem);
  for (const limit of limits) copy[FIELDS[limit.kind][limit.side]][position(limit.name)] = value(limit);
  return copy;
}

describe("an infeasible problem", () => {
  it("names its conflict and its least repair", async () => {
    const constraints = { demand: "a + b >= 10", steel: "2*a <= 8", wood: "b <= 50", hours: "a + 3*b <= 100" };
    const { report } = await run(model({ a: { lower: 0 }, b: { lower: 0, upper: 5 } }, "a", constraints));
    expect(report.summary).toBe(
      'The problem is infeasible: "demand", "steel" and the upper bound of "b" cannot all hold.',
    );
    expect(report.conflict.irreducible).toBe(true);
    expect(report.relaxation.changes).toEqual([
      { kind: "constraint", name: "demand", side: "lower", limit: 10, newLimit: expect.closeTo(9, 8) },
    ]);
  });

  it("has a conflict with no member to spare, and a repair that works", () =>
    forRandom(async (random) => {
      const problem = { ...plantedInfeasible(random), Q: undefined, type: "linear" };
      const { conflict, relaxation } = (await run(problem, "interior-point")).report;
      const none = (limits) => limits.map(() => null);
      const bare = {
        ...problem,
        c: problem.c.map(() => 0),
        rowLower: none(problem.A),
        rowUpper: none(problem.A),
        lower: none(problem.c),
        upper: none(problem.c),
      };
      const statusWith = async (members) =>
        (
          await run(
            withLimits(bare, members, ({ limit }) => limit),
            "highs",
            { explain: false },
          )
        ).status;
      expect([conflict.irreducible, await statusWith(conflict.members)]).toEqual([true, "infeasible"]);
      for (const k of conflict.members.keys())
        expect(await statusWith(conflict.members.toSpliced(k, 1))).toBe("optimal");
      expect(
        (
          await run(
            withLimits(problem, relaxation.changes, ({ newLimit }) => newLimit),
            "highs",
          )
        ).status,
      ).toBe("optimal");
      expect(relaxation.total).toBeLessThan(1 + 1e-7);
    }, 25));

  it("blames whole values where only those are at fault", async () => {
    const { report } = await run(
      model({ k: { integer: true, lower: 0 }, t: {} }, "k", { odd: "2*k == 3", other: "t >= k" }),
    );
    expect(report.summary).toBe('The problem is infeasible: "odd" cannot hold with whole values.');
    expectClose(report.relaxation.total, 1);
  });

  it("names the constraints that stay violated, where there is no proof", async () => {
    const { report } = await run(
      model({ a: { start: 1 }, b: {} }, "a", { disc: "a^2 + b^2 <= 1", far: "a >= 2", easy: "b^3 <= 5" }),
    );
    expect(
      report.violated
        .map(({ name }) => name)
        .sort()
        .join(),
    ).toMatch(/^disc(,far)?$/);
  });
});

it("an unbounded problem names the variables that run away", async () => {
  const { report } = await run(model({ a: {}, b: {}, c: { lower: 0, upper: 1 } }, "a + c", { tie: "b == -2*a" }));
  expect(report.runaway).toEqual([
    { name: "b", rate: 1 },
    { name: "a", rate: expect.closeTo(-0.5) },
  ]);
  expect(report.summary).toMatch(/"b" rises and "a" falls/);
});

it.each([
  [model({ a: {}, idle: {} }, "a^2"), /Unused variables.*"idle"/],
  [model({ a: {}, idle: {} }, "exp(a)"), /Unused variables.*"idle"/],
  [model({ a: {}, b: {} }, "a", { mix: "1e-7*a + 1e5*b >= 1" }), /Bad scaling.*"a" in "mix".*"b" in "mix"/],
  [model({ a: { upper: 1e15 } }, "a"), /"a" has a limit of 1e\+15/],
  [model({ a: {} }, "a - log(a)"), /objective is undefined at the start, where it needs log\(0\)/],
])("an inspection warns of slip %#", (problem, warning) => {
  expect(inspect(requestFor(problem)).warnings).toEqual([expect.stringMatching(warning)]);
});
