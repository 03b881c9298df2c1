import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { type Case, matchesReference } from "../data.ts";
import { timed } from "../suite.ts";

/** CSDP's exit codes. Its primal is our dual, and "reduced accuracy" is a partial success. */
const OUTCOMES = ["optimal", "unbounded", "infeasible", "reduced accuracy"];

export interface CsdpRun {
  /** Whether it reached the reference, if only with reduced accuracy. */
  readonly solved: boolean;
  readonly outcome: string;
  readonly seconds: number;
}

export function hasCsdp(): boolean {
  return spawnSync("csdp").error === undefined;
}

/** Runs the csdp command on one thread. The time to start the process is subtracted, but not that to read the file. */
export function timeCsdp(entry: Case, timeLimit: number): CsdpRun {
  const folder = mkdtempSync(join(tmpdir(), "karush-csdp-"));
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" };
  const run = (): { value: SpawnSyncReturns<Buffer>; seconds: number } =>
    timed(() => spawnSync("csdp", ["problem.dat-s"], { cwd: folder, env, timeout: 1000 * timeLimit }));
  try {
    const bytes = readFileSync(entry.path);
    writeFileSync(join(folder, "problem.dat-s"), entry.path.endsWith(".gz") ? gunzipSync(bytes) : bytes);
    const { value, seconds } = run();
    // A file in no valid format makes csdp start and end at once.
    writeFileSync(join(folder, "problem.dat-s"), "0\n");
    const overhead = Math.min(run().seconds, run().seconds, seconds);
    const outcome = OUTCOMES[value.status ?? -1] ?? "failed";
    const objective = Number(/Primal objective value: (\S+)/.exec(String(value.stdout))?.[1]);
    const hasOptimum = outcome === "optimal" || outcome === "reduced accuracy";
    const solved =
      entry.status === "optimal" ? hasOptimum && matchesReference(entry, objective) : outcome === entry.status;
    return { solved, outcome, seconds: seconds - overhead };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
