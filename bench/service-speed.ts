import { fileURLToPath } from "node:url";
import { Queue, QueueEvents } from "bullmq";
import { Redis } from "ioredis";
import { inParallel } from "./chaos/load.ts";
import { Program } from "./chaos/processes.ts";
import {
  quantile,
  type Rig,
  secondsOf,
  TINY_BODY,
  tinySolver,
  verdict,
  WORKER_CONCURRENCY,
  withRig,
} from "./service-rig.ts";

const CLIENTS = 16;
const WARM_UP = 3000;
const ROUNDS = 5;
const [IN_TURN, AT_ONCE] = [100, 600];

type RoundTrip = () => Promise<unknown>;

/** The two take turns, so that both meet the same machine. */
async function compare(trips: readonly RoundTrip[]): Promise<void> {
  for (const trip of trips) await inParallel(WARM_UP, CLIENTS, trip);
  const latencies: number[][] = [[], []];
  const rates: number[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [k, trip] of trips.entries()) {
      await inParallel(IN_TURN, 1, async () => latencies[k].push(1000 * (await secondsOf(trip))));
      rates[k].push(AT_ONCE / (await secondsOf(() => inParallel(AT_ONCE, CLIENTS, trip))));
    }
  }
  const [ours, bare, ourRate, bareRate] = [...latencies, ...rates].map((values) => quantile(values, 0.5));
  console.log(
    `  median latency ${ours.toFixed(2)} ms against ${bare.toFixed(2)} ms: ${(ours / bare).toFixed(2)} times,`,
    verdict(ours <= 4 * bare, "at most 4"),
  );
  console.log(
    `  ${ourRate.toFixed(0)} jobs/s against ${bareRate.toFixed(0)}, with ${CLIENTS} clients: ${(ourRate / bareRate).toFixed(2)} of it,`,
    verdict(3 * ourRate >= bareRate, "at least a third"),
  );
}

async function againstBareQueue({ redis, api }: Rig): Promise<void> {
  const script = fileURLToPath(new URL("service-peer.js", import.meta.url));
  const peer = await new Program([process.execPath, script, redis.url, `${WORKER_CONCURRENCY}`], {}, /ready/).start();
  const connection = new Redis(redis.url, { maxRetriesPerRequest: null });
  const [queue, events] = [new Queue("bare", { connection }), new QueueEvents("bare", { connection })];
  queue.setMaxListeners(0);
  await events.waitUntilReady();
  try {
    await compare([
      tinySolver(api),
      async (): Promise<unknown> => (await queue.add("echo", TINY_BODY)).waitUntilFinished(events),
    ]);
  } finally {
    await Promise.all([queue.close(), events.close(), peer.stop()]);
    connection.disconnect();
  }
}

export async function roundTrips(): Promise<void> {
  for (const fsync of ["always", "everysec"]) {
    console.log(`A tiny LP by ?wait=, against a bare BullMQ round trip, with appendfsync ${fsync}`);
    await withRig({}, ["--appendfsync", fsync], againstBareQueue);
  }
}
