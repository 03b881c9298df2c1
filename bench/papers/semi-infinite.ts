import type { Result } from "../../src/solve/result.ts";
import { secondsOf } from "../solve-case.ts";
import { milliseconds, type Suite } from "../suite.ts";
import { compare } from "./compare.ts";
import { EX1, EXAMPLES, lowPass, minimax, oneSided, SPIKE } from "./semi-infinite-problems.ts";
import { solveJson } from "./solve.ts";

const METHOD = "semi-infinite-simplex";

type Steps = Record<"purification" | "drop" | "move" | "split" | "degenerate" | "exchange", number>;

function stepsOf({ report }: Result): Steps {
  return report.details?.steps as Steps;
}

function countsOf(result: Result): string {
  const { purification, drop, move, split, degenerate } = stepsOf(result);
  return `${purification} + ${drop + move + split + degenerate}`;
}

function meets({ status, objective = NaN }: Result, exact: number): boolean {
  return status === "optimal" && Math.abs(objective - exact) <= 1e-8;
}

async function examples(): Promise<boolean> {
  let passed = true;
  for (const { name, problem, exact, paper } of EXAMPLES) {
    for (const variant of ["primal", "exchange"]) {
      const result = await solveJson(problem, METHOD, { variant });
      const steps = variant === "primal" ? `${countsOf(result)} steps` : `${stepsOf(result).exchange} rounds`;
      const bound = result.report.forAll?.[0].violationBound.toExponential(0);
      const remark = `${result.status}, exact ${exact.toFixed(10)}, ${steps}, violation at most ${bound}`;
      compare(`${name}: value by ${variant}`, paper, result.objective?.toFixed(10) ?? "none", remark);
      passed &&= meets(result, exact);
    }
  }
  return passed;
}

async function stepCounts(): Promise<void> {
  const loose = { variant: "primal", multiplierTolerance: 1e-3 };
  const reason = "ours always moves the worst point, by an exact line search";
  compare(
    "tan, n = 3: purification + descent steps",
    "2 + 2",
    countsOf(await solveJson(EXAMPLES[0].problem, METHOD, loose)),
    reason,
  );
  compare(
    "tan, n = 6: purification + descent steps",
    "6 + 6",
    countsOf(await solveJson(EXAMPLES[1].problem, METHOD, loose)),
    reason,
  );
  let start = (await solveJson(EXAMPLES[1].problem, METHOD, loose)).x ?? [];
  for (const [n, paper] of [
    [7, 8],
    [8, 6],
    [9, 10],
  ]) {
    const variables = { x: { size: n, start: [...start, 0] } };
    const result = await solveJson({ ...oneSided(n, "tan(s)"), variables }, METHOD, loose);
    compare(`tan, n = ${n}: steps from the answer for ${n - 1}`, paper, result.stats.iterations, reason);
    start = result.x ?? [];
  }
  const purified = await solveJson(EX1, METHOD, { variant: "primal", multiplierTolerance: 1e9 });
  const points = purified.report.details?.activePoints as { d: number }[];
  compare("EX1: purification steps", 6, stepsOf(purified).purification);
  compare("EX1: d at the extreme point", "2, 1, 1", points.map(({ d }) => d).join(", "));
}

async function hardCases(): Promise<boolean> {
  const fit = await solveJson(minimax(6, "s^6"), METHOD);
  const how = `${fit.status}, exact 0.03125, ${stepsOf(fit).exchange} exchange rounds, since ${fit.report.details?.reason}`;
  compare("minimax fit of s^6 by degree 5", "degenerate", fit.objective?.toFixed(12) ?? "none", how);

  const spiked = oneSided(3, `tan(s) + ${SPIKE}`, 5);
  const [blind, safe] = [await solveJson(spiked, METHOD, { variant: "primal" }), await solveJson(spiked, METHOD)];
  const found = blind.report.forAll?.[0];
  compare(
    "spike of width 1e-5: grid search alone",
    "none",
    blind.status,
    `the checker finds a violation of ${found?.violationBound.toFixed(4)} in ${found?.cells} cells`,
  );
  compare("spike of width 1e-5: hybrid", "none", safe.objective?.toFixed(10) ?? "none", safe.status);

  let passed = meets(fit, 1 / 32) && blind.status === "inaccurate" && safe.status === "optimal";
  for (const size of [16, 50, 150]) {
    const filter = await solveJson(lowPass(size), "auto");
    const remark = `${filter.status}, ${stepsOf(filter).exchange} rounds, ${milliseconds(secondsOf(filter))}`;
    compare(
      `low-pass filter of ${2 * size - 1} taps: ripple`,
      "none",
      filter.objective?.toExponential(6) ?? "none",
      remark,
    );
    passed &&= filter.status === "optimal";
  }
  return passed;
}

/** By method. */
export const semiInfiniteExperiments: Readonly<Record<string, Suite>> = {
  async [METHOD](): Promise<boolean> {
    const passed = await examples();
    await stepCounts();
    return (await hardCases()) && passed;
  },
};
