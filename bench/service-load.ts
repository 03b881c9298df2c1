import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { readRequest } from "../src/solve/request.ts";
import { inParallel, send, slowProblem } from "./chaos/load.ts";
import { memoryOf, quantile, type Rig, secondsOf, TINY_BODY, tinySolver, verdict, withRig } from "./service-rig.ts";
import { milliseconds, timed } from "./suite.ts";

const [STEPS, JOBS_A_STEP] = [5, 2000];
const STREAMS = 500;
const LARGE_BYTES = 50e6;
const UPLOADS = 3;

async function redisFigure({ redis }: Rig, name: string): Promise<number> {
  const connection = new Redis(redis.url);
  const info = await connection.info().finally(() => connection.disconnect());
  return Number(new RegExp(`^${name}:(\\d+)`, "m").exec(info)?.[1]);
}

export function memoryOverJobs(): Promise<void> {
  console.log(`Memory in MiB over ${STEPS * JOBS_A_STEP} jobs, each kept for 5 s, after ${JOBS_A_STEP} to warm up`);
  return withRig({ RETENTION_SECONDS: "5" }, [], async (rig) => {
    const rows: Record<string, Record<string, number>> = {};
    const measure = async (label: string): Promise<void> => {
      const [api, worker] = [await memoryOf(rig.api), await memoryOf(rig.worker)];
      const figures = {
        "API live": api.live,
        "API resident": api.resident,
        "worker live": worker.live,
        "worker resident": worker.resident,
        Redis: (await redisFigure(rig, "used_memory")) / 2 ** 20,
      };
      rows[label] = Object.fromEntries(
        Object.entries(figures).map(([name, value]) => [name, Number(value.toFixed(1))]),
      );
    };
    const solveTiny = tinySolver(rig.api);
    await measure("at start");
    for (let step = 0; step <= STEPS; step++) {
      await inParallel(JOBS_A_STEP, 16, solveTiny);
      await measure(`${step * JOBS_A_STEP} jobs`);
    }
    while (JSON.parse((await send("GET", `${rig.api.url}/v1/jobs?limit=1`)).text).jobs.length > 0) await sleep(200);
    await measure("after expiry");
    console.table(rows);
  });
}

/** The worker is stopped while the streams are held, so that their jobs stay queued. */
export function openStreams(): Promise<void> {
  return withRig({ HEARTBEAT_SECONDS: "1" }, [], async (rig) => {
    const { api, worker } = rig;
    await worker.stop();
    const batch = await send("POST", `${api.url}/v1/batches`, `{"jobs": [${Array(STREAMS).fill(TINY_BODY)}]}`);
    const jobs: { id: string }[] = JSON.parse(batch.text).jobs;
    const [before, connectionsBefore] = [await memoryOf(api), await redisFigure(rig, "connected_clients")];
    const responses = await Promise.all(jobs.map(({ id }) => once(get(`${api.url}/v1/jobs/${id}/events`), "response")));
    const bodies = Promise.all(responses.map(([response]) => text(response as IncomingMessage)));
    await sleep(3000);
    const [held, connections] = [await memoryOf(api), await redisFigure(rig, "connected_clients")];
    await worker.start();
    const whole = (await bodies).filter((body) => /: heartbeat\n.*event: result\n/s.test(body)).length;
    console.log(
      `${whole} of ${STREAMS} open event streams were held to their result, with`,
      `${((1024 * (held.live - before.live)) / STREAMS).toFixed(0)} KiB each and ${connections - connectionsBefore} more Redis connections:`,
      verdict(whole === STREAMS, "all"),
    );
  });
}

/** Only polls that begin while an upload is unanswered count. */
export function pollsDuringUpload(): Promise<void> {
  const bytesARow = JSON.stringify(slowProblem(100_000)).length / 100_000;
  const body = Buffer.from(JSON.stringify({ problem: slowProblem(Math.ceil(LARGE_BYTES / bytesARow)) }));
  const parse = Math.min(...[1, 2].map(() => timed(() => readRequest(body)).seconds));
  return withRig({}, [], async ({ api, worker }) => {
    const { id } = JSON.parse((await send("POST", `${api.url}/v1/jobs?wait=60`, TINY_BODY)).text);
    await worker.stop();
    const polls: number[] = [];
    let isUploading = true;
    const uploads = inParallel(UPLOADS, 1, async () => {
      const { status, text } = await send("POST", `${api.url}/v1/jobs`, body);
      if (status !== 202) throw new Error(`The large problem got ${status}: ${text}`);
    }).finally(() => (isUploading = false));
    // Polls begin on a clock, not one after the other, so that a pause of the server counts for all whom it would meet.
    const pending: Promise<unknown>[] = [uploads];
    for (; isUploading; await sleep(5))
      pending.push(secondsOf(() => send("GET", `${api.url}/v1/jobs/${id}`)).then((seconds) => polls.push(seconds)));
    await Promise.all(pending);
    const p99 = quantile(polls, 0.99);
    console.log(
      `While ${(body.length / 1e6).toFixed(0)} MB is uploaded and parsed (the parse takes ${milliseconds(parse)}), the p99 of`,
      `${polls.length} status polls is ${milliseconds(p99)}: ${(p99 / parse).toFixed(3)} of it,`,
      verdict(p99 < parse / 10, "under a tenth"),
    );
  });
}
