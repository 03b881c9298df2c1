import { once } from "node:events";
import { tinyProblem } from "./chaos/load.ts";
import { type Environment, type Program, type RedisServer, startKarush, startRedis } from "./chaos/processes.ts";
import { Poster } from "./service-poster.ts";

export const WORKER_CONCURRENCY = 8;
export const TINY_BODY = JSON.stringify({ problem: tinyProblem(1) });

export interface Rig {
  readonly redis: RedisServer;
  readonly api: Program;
  readonly worker: Program;
}

/** Runs a measurement on a Redis, an API and a worker of its own. */
export async function withRig<T>(
  environment: Environment,
  redisOptions: readonly string[],
  measure: (rig: Rig) => Promise<T>,
): Promise<T> {
  const redis = await startRedis(redisOptions);
  const settings = {
    REDIS_URL: redis.url,
    LOG_LEVEL: "warn",
    WORKER_CONCURRENCY: `${WORKER_CONCURRENCY}`,
    ...environment,
  };
  const probe = ["--expose-gc", "--import", new URL("service-probe.js", import.meta.url).href];
  const [api, worker] = await Promise.all([
    startKarush(["serve", "--no-worker"], settings, probe),
    startKarush(["worker"], settings, probe),
  ]);
  try {
    return await measure({ redis, api, worker });
  } finally {
    await Promise.all([api.stop(), worker.stop()]);
    await redis.stop();
  }
}

/** A function that has the API solve a tiny LP, and checks the answer. */
export function tinySolver(api: Program): () => Promise<void> {
  const poster = new Poster(`${api.url}/v1/jobs?wait=60`, TINY_BODY);
  return async (): Promise<void> => {
    const { status, text } = await poster.post();
    if (status !== 200 || !text.includes('"status":"optimal"')) throw new Error(`A tiny LP got ${status}: ${text}`);
  };
}

/** In MiB: what the main thread's objects and buffers hold after a collection, and all that the process has. */
export async function memoryOf({ child }: Program): Promise<{ live: number; resident: number }> {
  child.send("measure");
  const [{ live, resident }] = await once(child, "message");
  return { live: live / 2 ** 20, resident: resident / 2 ** 20 };
}

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

export function verdict(isMet: boolean, target: string): string {
  return `${isMet ? "meets" : "MISSES"} the target of ${target}`;
}
