import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { matchesReference, readCases } from "./data.ts";
import { type Fields, solveJson } from "./papers/solve.ts";
import { secondsOf } from "./solve-case.ts";
import { type BenchOptions, dataFolder, milliseconds, type Suite } from "./suite.ts";

const METHODS = ["auto", "separating-planes", "conjugate-subgradient", "ellipsoid"];

/** Each problem's formula in the model language. Its file holds the data under these names. */
const FORMULAS: Readonly<Record<string, { data: readonly string[]; minimize: string }>> = {
  tr48: {
    data: ["n", "a", "d", "s"],
    minimize: "sum(d[j]*max(x[i] - a[i][j] for i in range(n)) - s[j]*x[j] for j in range(n))",
  },
  shor: {
    data: ["n", "a", "b"],
    minimize: "max(b[i]*sum((x[j] - a[i][j])^2 for j in range(n)) for i in range(10))",
  },
  maxquad: {
    data: ["n", "A", "b"],
    minimize: "max(sum(x[i]*(sum(A[k][i][j]*x[j] for j in range(n)) - b[k][i]) for i in range(n)) for k in range(5))",
  },
};

function readModel(name: string, path: string): Fields {
  const file = JSON.parse(gunzipSync(readFileSync(path)).toString());
  const { data, minimize } = FORMULAS[name];
  return {
    type: "model",
    variables: { x: { size: file.n, start: file.x0 } },
    data: Object.fromEntries(data.map((field) => [field, file[field]])),
    minimize,
  };
}

function printRow(cells: readonly (string | number)[]): void {
  const widths = [8, 22, 22, 11, 17, 8, 11, 13, 12];
  console.log(cells.map((cell, k) => String(cell).padEnd(widths[k] ?? 0)).join(" "));
}

/** The three problems as models, by `auto` and by each method. The error is against a reference of 7 or 8 digits. */
async function nonsmooth(options: BenchOptions): Promise<boolean> {
  let passed = true;
  printRow([
    "problem",
    "asked",
    "ran",
    "status",
    "objective",
    "error",
    "iterations",
    "oracle calls",
    "proof calls",
    "time",
  ]);
  for (const problem of readCases(dataFolder(options), "nonsmooth")) {
    if (options.only && !options.only.includes(problem.name)) continue;
    const model = readModel(problem.name, problem.path);
    for (const method of options.method ? [options.method] : METHODS) {
      if (options.quick && problem.name === "tr48" && method === "ellipsoid") continue;
      const result = await solveJson(model, method, { timeLimit: options.timeLimit ?? 60 });
      const { status, objective = NaN, stats, report } = result;
      const isWrong = /optimal|infeasible|unbounded/.test(status) && !matchesReference(problem, objective);
      const error = Math.abs(objective - problem.objective) / Math.max(1, Math.abs(problem.objective));
      const calls = ["oracleCalls", "certificateCalls"].map((field) => String(report.details?.[field] ?? "-"));
      const outcome = [isWrong ? `WRONG ${status}` : status, objective.toPrecision(12), error.toExponential(1)];
      printRow([
        problem.name,
        method,
        result.method,
        ...outcome,
        stats.iterations,
        ...calls,
        milliseconds(secondsOf(result)),
      ]);
      passed &&= !isWrong;
    }
  }
  return passed;
}

export const NONSMOOTH_SUITES: Readonly<Record<string, Suite>> = { nonsmooth };
