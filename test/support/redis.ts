import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { it } from "vitest";
import { scratchFolder } from "./scratch.ts";

export const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;

/** Says loudly that tests need a program that is not installed. Under CI that is a failure. */
export function reportMissing(program: string, tests: string) {
  const message = `${program} is not installed, so these tests are SKIPPED: ${tests}`;
  process.stderr.write(`\n!!! ${message}\n\n`);
  it.skipIf(!process.env.CI)(message, () => {
    throw new Error(message);
  });
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as { port: number };
  await once(server.close(), "close");
  return port;
}

/** A redis-server of the test's own, on a free loopback port. */
export async function startRedis() {
  const folder = scratchFolder();
  const port = await freePort();
  const options = [
    "--port",
    `${port}`,
    "--bind",
    "127.0.0.1",
    "--dir",
    folder.path,
    "--save",
    "",
    "--appendonly",
    "yes",
  ];
  const server = spawn("redis-server", options, { stdio: ["ignore", "pipe", "inherit"] });
  await new Promise((resolve, reject) => {
    server.stdout.on("data", (text) => String(text).includes("Ready to accept") && resolve(undefined));
    server.on("exit", () => reject(new Error("redis-server did not start")));
  });
  return {
    url: `redis://127.0.0.1:${port}`,
    async stop() {
      server.kill("SIGKILL");
      await once(server, "exit");
      folder.remove();
    },
  };
}
