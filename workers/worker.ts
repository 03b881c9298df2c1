import { randomUUID } from "node:crypto";
import type { Logger } from "pino";
import { persistently } from "../src/jobs/follow.ts";
import { apply, crashesOf, start } from "../src/jobs/life-cycle.ts";
import { isFinal, type JobRecord } from "../src/jobs/record.ts";
import type { Consumer, JobStore } from "../src/jobs/store.ts";
import { type Settings, solveLimits } from "../src/settings.ts";
import { JobRun } from "./job-run.ts";
import { ThreadPool } from "./pool.ts";

/** Takes jobs from the store and solves them. On closing, running jobs get some time, and then go back to the queue. */
export function startWorker(store: JobStore, settings: Settings, log: Logger): Consumer {
  const { WORKER_CONCURRENCY: concurrency, JOB_MEMORY_MB: heapMebibytes } = settings;
  const light = new ThreadPool(concurrency, 2, { heapMebibytes });
  const heavy = new ThreadPool(concurrency, 0, { heapMebibytes, isIsolated: true });
  const limits = solveLimits(settings);
  const runs = new Set<JobRun>();
  const taken = new Map<string, Promise<void>>();
  let lastTries: Promise<unknown> = Promise.resolve();
  let isClosing = false;

  async function run(found: JobRecord): Promise<void> {
    if (isClosing) return;
    const { id, requestId, hasStart = true } = found;
    const begin = start(settings.MAX_TRIES, randomUUID());
    const [record, body, warmStart] = await persistently(() =>
      Promise.all([
        apply(store, found, begin),
        store.blob(id, "problem"),
        hasStart ? store.blob(id, "start") : undefined,
      ]),
    );
    if (record?.error?.code === "crashed") log.error({ jobId: id, requestId, tries: record.crashes }, "job given up");
    if (record?.state !== "running" || !body) return;
    const [jobRun, outcome] = await (record.isHeavy ? heavy : light).use(async (thread) => {
      const started = new JobRun(store, record, thread, log);
      runs.add(started);
      const input = { body, parameters: record.parameters, limits, start: warmStart };
      return [started, await started.solve(input).finally(() => runs.delete(started))] as const;
    });
    const { state, status } = await jobRun.conclude(outcome);
    log.info({ jobId: id, requestId, state, status, method: record.method }, "run ended");
  }

  async function take(id: string, submitted: JobRecord | undefined): Promise<void> {
    const found = submitted ?? (await persistently(() => store.record(id)));
    if (!found || isFinal(found)) return;
    if (crashesOf(found) < Math.max(1, settings.MAX_TRIES - 1)) return run(found);
    // Last tries run one at a time, so that a job which kills its worker does not use up those of its neighbours.
    const turn = lastTries.then(() => run(found));
    lastTries = turn.catch(() => {});
    return turn;
  }

  const consumer = store.consume(concurrency, (id, submitted) => {
    // After an outage of the store, the queue may hand out a job that is still running here.
    const work =
      taken.get(id) ??
      take(id, submitted)
        .catch((error) => log.error({ jobId: id, err: error }, "job could not be run"))
        .finally(() => taken.delete(id));
    taken.set(id, work);
    return work;
  });
  return {
    async close(): Promise<void> {
      isClosing = true;
      const drainEnds = Date.now() + 1000 * settings.DRAIN_SECONDS;
      const timer = setInterval(() => {
        if (Date.now() >= drainEnds) for (const jobRun of runs) jobRun.abandon();
      }, 50);
      await consumer.close();
      clearInterval(timer);
      await Promise.all([light.close(), heavy.close()]);
    },
  };
}
