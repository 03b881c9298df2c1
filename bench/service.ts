import { memoryOverJobs, openStreams, pollsDuringUpload } from "./service-load.ts";
import { roundTrips } from "./service-speed.ts";
import type { BenchOptions, Suite } from "./suite.ts";

const PARTS = { speed: roundTrips, memory: memoryOverJobs, streams: openStreams, upload: pollsDuringUpload };

/** Needs redis-server. `--only` picks among the parts. */
async function service({ only }: BenchOptions): Promise<boolean> {
  for (const [name, part] of Object.entries(PARTS)) if (!only || only.includes(name)) await part();
  return true;
}

export const SERVICE_SUITES: Readonly<Record<string, Suite>> = { service };
