import type { Result } from "../src/solve/result.ts";
import { type Case, matchesReference, readCases } from "./data.ts";
import { hasCsdp, timeCsdp } from "./peers/csdp.ts";
import { drawProfile } from "./profile.ts";
import { secondsOf, solveCase } from "./solve-case.ts";
import { type BenchOptions, dataFolder, milliseconds, peakMebibytes, type Suite, shiftedMean } from "./suite.ts";

/** The quick cases have no larger block, and no more variables. */
const QUICK_SIZE = 125;

function isQuick({ fields }: Case): boolean {
  return Math.max(Number(fields.largest_block), Number(fields.columns)) <= QUICK_SIZE;
}

function grade(entry: Case, result: Result | string): "solved" | "missed" | "WRONG" {
  if (typeof result === "string" || !["optimal", "infeasible", "unbounded"].includes(result.status)) return "missed";
  const isRight =
    result.status === entry.status && (entry.status !== "optimal" || matchesReference(entry, result.objective));
  return isRight ? "solved" : "WRONG";
}

/** Semidefinite programs with known answers, beside CSDP where that is installed. */
async function sdplib(options: BenchOptions): Promise<boolean> {
  const { method = "auto", timeLimit = 120, only, quick, url } = options;
  const all = readCases(dataFolder(options), "sdplib");
  const cases = all.filter((entry) => only?.includes(entry.name) ?? (!quick || isQuick(entry)));
  const settings = { method, timeLimit, url };
  const hasPeer = options.peer && hasCsdp();
  if (options.peer && !hasPeer) console.log("csdp is not installed, so there is no peer.");
  if (!quick && !only) for (const entry of all.filter(isQuick)) await solveCase(entry, settings);

  const counts = { solved: 0, missed: 0, WRONG: 0 };
  const times: { ours?: number; theirs?: number }[] = [];
  const reading: number[] = [];
  let reduced = 0;
  for (const entry of cases) {
    const result = await solveCase(entry, settings);
    const outcome = grade(entry, result);
    const peer = hasPeer ? timeCsdp(entry, timeLimit) : undefined;
    counts[outcome]++;
    if (peer?.solved && peer.outcome === "reduced accuracy") reduced++;
    const beside = peer ? `csdp ${milliseconds(peer.seconds).padStart(11)} ${peer.outcome.padEnd(16)}` : "";
    const theirs = peer?.solved ? peer.seconds : undefined;
    if (typeof result === "string") {
      console.log(`${entry.name.padEnd(10)} ${outcome} ${beside} ${result}`);
      times.push({ theirs });
      continue;
    }
    const { status, stats, report } = result;
    const figures = `${status.padEnd(10)} ${String(stats.iterations).padStart(4)} it ${milliseconds(secondsOf(result)).padStart(11)}`;
    console.log(
      `${entry.name.padEnd(10)} ${outcome} ${figures}  ${beside} ${outcome === "solved" ? "" : report.summary}`.trimEnd(),
    );
    times.push({ ours: outcome === "solved" ? secondsOf(result) : undefined, theirs });
    reading.push(stats.readSeconds);
  }

  const meanOf = (list: typeof times, side: "ours" | "theirs"): number =>
    shiftedMean(list.map((time) => time[side] ?? timeLimit));
  const ratioOf = (list: typeof times): string => (meanOf(list, "ours") / meanOf(list, "theirs")).toFixed(2);
  console.log(`\nsdplib by ${method}: ${counts.solved} of ${cases.length} solved, ${counts.WRONG} wrong claims`);
  console.log(`solve and check ${milliseconds(meanOf(times, "ours"))}, reading ${milliseconds(shiftedMean(reading))}`);
  if (!url) console.log(`peak memory ${peakMebibytes()} MiB`);
  if (hasPeer) {
    drawProfile(options.pictures, "sdplib", {
      Karush: times.map(({ ours }) => ours),
      CSDP: times.map(({ theirs }) => theirs),
    });
    const solved = times.filter(({ theirs }) => theirs !== undefined);
    console.log(
      `csdp: ${solved.length} solved, ${reduced} of them with reduced accuracy; ${milliseconds(meanOf(times, "theirs"))}, ` +
        `our ratio ${ratioOf(times)}; on those that both solve ${ratioOf(solved.filter(({ ours }) => ours !== undefined))}`,
    );
  }
  return counts.WRONG === 0;
}

export const SDPLIB_SUITES: Readonly<Record<string, Suite>> = { sdplib };
