import type { Result } from "../src/solve/result.ts";
import { type Case, matchesReference, readCases } from "./data.ts";
import { timeHighs } from "./peers/highs.ts";
import { drawProfile } from "./profile.ts";
import { secondsOf, solveCase } from "./solve-case.ts";
import { type BenchOptions, dataFolder, milliseconds, peakMebibytes, type Suite, shiftedMean } from "./suite.ts";

const QUICK_NONZEROS = 6000;

/** Seconds by problem, and nothing for a failure. */
type Times = (number | undefined)[];

interface SetRules {
  readonly method: string;
  /** HiGHS's solvers. */
  readonly peers: readonly string[];
  readonly peerTimeLimit?: number;
}

function grade(entry: Case, result: Result | string): "solved" | "missed" | "WRONG" {
  if (typeof result === "string") return "missed";
  const { status, objective } = result;
  const isClaim = ["optimal", "infeasible", "unbounded"].includes(status);
  if (!isClaim && status !== "locally_optimal") return "missed";
  const isRight =
    entry.status === "optimal"
      ? status.endsWith("optimal") && matchesReference(entry, objective)
      : status === entry.status;
  return isRight ? "solved" : isClaim || entry.status !== "optimal" ? "WRONG" : "missed";
}

/** A set of LPs or QPs with known answers, beside the highs package. */
export function linearSet(set: string, rules: SetRules): Suite {
  return async (options: BenchOptions): Promise<boolean> => {
    const { method = rules.method, timeLimit = 60, only, quick, url } = options;
    const all = readCases(dataFolder(options), set);
    const cases = all.filter(({ name, nonzeros }) => only?.includes(name) ?? (!quick || nonzeros <= QUICK_NONZEROS));
    const peers = options.peer ? rules.peers : [];
    const peerLimit = rules.peerTimeLimit ?? timeLimit;
    const settings = {
      method,
      timeLimit,
      url,
      disabledMethods: rules.peers.length > 0 && method === "auto" ? ["highs"] : [],
    };
    for (const entry of all.filter(({ nonzeros }) => nonzeros <= QUICK_NONZEROS)) {
      if (!quick) await solveCase(entry, settings);
      for (const solver of peers) await timeHighs(entry, solver, 1);
    }

    const counts = { solved: 0, missed: 0, WRONG: 0 };
    const ours: Times = [];
    const reading: number[] = [];
    for (const entry of cases) {
      const result = await solveCase(entry, settings);
      const outcome = grade(entry, result);
      counts[outcome]++;
      const note = typeof result === "string" ? result : outcome === "solved" ? "" : result.report.summary;
      const figures =
        typeof result === "string"
          ? ""
          : `${result.status} ${String(result.stats.iterations).padStart(4)} it ${milliseconds(secondsOf(result)).padStart(11)}`;
      console.log(`${entry.name.padEnd(14)} ${outcome} ${figures} ${note}`.trimEnd());
      ours.push(typeof result !== "string" && outcome === "solved" ? secondsOf(result) : undefined);
      if (typeof result !== "string") reading.push(result.stats.readSeconds);
    }
    const meanOf = (times: Times, limit: number): number => shiftedMean(times.map((t) => t ?? limit));
    console.log(`\n${set} by ${method}: ${counts.solved} of ${cases.length} solved, ${counts.WRONG} wrong claims`);
    console.log(
      `solve and check ${milliseconds(meanOf(ours, timeLimit))}, reading ${milliseconds(shiftedMean(reading))}`,
    );
    if (!url) console.log(`peak memory ${peakMebibytes()} MiB`);

    const compare = (label: string, theirs: Times): void => {
      const compared = (_: unknown, k: number): boolean =>
        !rules.peerTimeLimit || (ours[k] !== undefined && theirs[k] !== undefined);
      const peerMean = meanOf(theirs.filter(compared), peerLimit);
      const ratio = meanOf(ours.filter(compared), timeLimit) / peerMean;
      const solved = theirs.filter((time) => time !== undefined).length;
      const scope = rules.peerTimeLimit ? ` within ${peerLimit} s; on those that both solve` : ";";
      console.log(
        `highs (${label}): ${solved} solved${scope} ${milliseconds(peerMean)}, our ratio ${ratio.toFixed(2)}`,
      );
    };
    const faster: Times = [];
    for (const solver of peers) {
      const theirs: Times = [];
      for (const entry of cases) theirs.push(await timeHighs(entry, solver, peerLimit));
      compare(solver, theirs);
      theirs.forEach((time, k) => {
        faster[k] = time === undefined ? faster[k] : Math.min(time, faster[k] ?? Infinity);
      });
    }
    if (peers.length > 1) compare("the faster on each problem", faster);
    if (peers.length > 0) drawProfile(options.pictures, set, { Karush: ours, highs: faster });
    return counts.WRONG === 0;
  };
}
