import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import type { Case } from "../data.ts";

const FLAGS = [
  "-O2",
  "-w",
  "-I/usr/include/coin",
  "-I/usr/include/ampl-netlib-solvers",
  "-lipopt",
  "-lamplsolver",
  "-ldl",
  "-lm",
];

/**
 * Builds our driver against Debian's coinor-libipopt-dev and libamplsolver-dev. The function returned gives Ipopt's
 * seconds on a case, on one thread and without reading, or nothing unless it ends solved or acceptable.
 */
export function findIpopt(): ((entry: Case, timeLimit: number) => number | undefined) | undefined {
  const folder = mkdtempSync(join(tmpdir(), "karush-ipopt-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  const driver = join(folder, "driver");
  if (spawnSync("cc", ["bench/peers/ipopt-driver.c", "-o", driver, ...FLAGS]).status !== 0) {
    console.log("Ipopt is not timed: its driver needs cc, coinor-libipopt-dev and libamplsolver-dev.");
    return undefined;
  }
  return (entry: Case, timeLimit: number): number | undefined => {
    const file = join(folder, "problem.nl");
    writeFileSync(file, gunzipSync(readFileSync(entry.path)));
    const env = { OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" };
    const { stdout } = spawnSync(driver, [file, String(timeLimit)], {
      encoding: "utf8",
      env,
      timeout: 2000 * timeLimit,
    });
    const [status, , seconds] = (stdout.trim().split("\n").at(-1) ?? "").split(" ").map(Number);
    return (status === 0 || status === 1) && seconds >= 0 ? seconds : undefined;
  };
}
