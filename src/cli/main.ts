#!/usr/bin/env node
import { parseArgs } from "node:util";
import { pino } from "pino";
import { buildApp } from "../api/app.ts";
import type { JobStore } from "../jobs/store.ts";
import { readSettings, StartupError } from "../settings.ts";
import { runService } from "./service.ts";

const USAGE = `Usage: karush COMMAND

  serve [--no-worker]   Run the API and a worker, or the API alone.
  worker                Run a worker alone.
  openapi               Print the OpenAPI document.

Settings are environment variables; see docs/operations.md.`;

async function printOpenApi(): Promise<void> {
  // No request is served, so no store is touched.
  const app = await buildApp({} as JobStore, readSettings({}), pino({ level: "silent" }));
  await app.ready();
  console.log(JSON.stringify(app.swagger(), null, 2));
  await app.close();
}

async function main([command, ...args]: string[]): Promise<void> {
  if (command === "serve") {
    const { values } = parseArgs({ args, options: { "no-worker": { type: "boolean" } } });
    await runService(readSettings(process.env), { api: true, worker: !values["no-worker"] });
  } else if (command === "worker") {
    parseArgs({ args });
    await runService(readSettings(process.env), { api: false, worker: true });
  } else if (command === "openapi") {
    await printOpenApi();
  } else if (command === "--help" || command === "-h" || command === "help") {
    console.log(USAGE);
  } else {
    throw new StartupError(USAGE);
  }
}

await main(process.argv.slice(2)).catch((error: NodeJS.ErrnoException) => {
  if (!(error instanceof StartupError) && !error.code?.startsWith("ERR_PARSE_ARGS")) throw error;
  console.error(error.message);
  process.exitCode = 2;
});
