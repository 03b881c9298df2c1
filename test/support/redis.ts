import { spawnSync } from "node:child_process";
import { it } from "vitest";

export { freePort, startRedis } from "../../bench/chaos/processes.ts";

export const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;

/** Says loudly that tests need a program that is not installed. Under CI that is a failure. */
export function reportMissing(program: string, tests: string) {
  const message = `${program} is not installed, so these tests are SKIPPED: ${tests}`;
  process.stderr.write(`\n!!! ${message}\n\n`);
  it.skipIf(!process.env.CI)(message, () => {
    throw new Error(message);
  });
}
