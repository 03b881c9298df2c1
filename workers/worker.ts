import type { Logger } from "pino";
import { apply, start } from "../src/jobs/life-cycle.ts";
import type { Consumer, JobStore } from "../src/jobs/store.ts";
import { type Settings, solveLimits } from "../src/settings.ts";
import { JobRun, persistently } from "./job-run.ts";
import { ThreadPool } from "./pool.ts";

/** Takes jobs from the store and solves them. On closing, running jobs get some time, and then go back to the queue. */
export function startWorker(store: JobStore, settings: Settings, log: Logger, threadEntry?: string): Consumer {
  const { WORKER_CONCURRENCY: concurrency, JOB_MEMORY_MB: heapMebibytes } = settings;
  const pool = new ThreadPool(concurrency, 2, { heapMebibytes, entry: threadEntry });
  const limits = solveLimits(settings);
  const runs = new Set<JobRun>();

  async function runJob(id: string): Promise<void> {
    const [found, body, warmStart] = await persistently(() =>
      Promise.all([store.record(id), store.blob(id, "problem"), store.blob(id, "start")]),
    );
    const record = found && (await persistently(() => apply(store, found, start(settings.MAX_TRIES))));
    if (record?.state !== "running" || !body) return;
    await pool.use(async (thread) => {
      const jobLog = log.child({ jobId: id });
      const run = new JobRun(store, record, thread, jobLog);
      runs.add(run);
      const { state, status } = await run
        .complete({ body, parameters: record.parameters, limits, start: warmStart })
        .finally(() => runs.delete(run));
      jobLog.info({ state, status, method: record.method }, "run ended");
    });
  }

  const consumer = store.consume(concurrency, (id) =>
    runJob(id).catch((error) => log.error({ jobId: id, err: error }, "job could not be run")),
  );
  return {
    async close(): Promise<void> {
      const drainEnds = Date.now() + 1000 * settings.DRAIN_SECONDS;
      const timer = setInterval(() => {
        if (Date.now() >= drainEnds) for (const run of runs) run.abandon();
      }, 50);
      await consumer.close();
      clearInterval(timer);
      await pool.close();
    },
  };
}
