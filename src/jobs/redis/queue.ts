import { Queue, Worker } from "bullmq";
import type { Redis } from "ioredis";
import type { Logger } from "pino";
import type { Consumer } from "../store.ts";

const NAME = "queue";
const SWEEP_BATCH = 500;

export interface QueueSettings {
  readonly prefix: string;
  /** A job whose worker has been silent for so long goes to another. */
  readonly lockSeconds: number;
}

/**
 * BullMQ carries ids only. The truth is the store's set of open jobs: whichever of them BullMQ does not hold, because
 * a process died between two writes or a worker gave the job back, the sweep queues again.
 */
export class RedisQueue {
  private readonly redis: Redis;
  private readonly settings: QueueSettings;
  private readonly log: Logger;
  private queue: Queue | undefined;

  constructor(redis: Redis, settings: QueueSettings, log: Logger) {
    this.redis = redis;
    this.settings = settings;
    this.log = log;
  }

  /** Adding an id that is already there does nothing. A failure is left to the sweep. */
  async add(id: string): Promise<void> {
    try {
      await this.opened().add("solve", {}, { jobId: id, removeOnComplete: true, removeOnFail: true });
    } catch (error) {
      this.log.warn({ jobId: id, reason: (error as Error).message }, "job stored but not yet queued");
    }
  }

  private opened(): Queue {
    this.queue ??= new Queue(NAME, {
      connection: this.redis,
      prefix: this.settings.prefix,
      skipVersionCheck: true,
      streams: { events: { maxLen: 100 } },
    }).on("error", (error) => this.log.debug({ reason: error.message }, "queue error"));
    return this.queue;
  }

  consume(concurrency: number, handler: (id: string) => Promise<void>): Consumer {
    const { prefix, lockSeconds } = this.settings;
    const connection = this.redis.duplicate({
      enableOfflineQueue: true,
      maxRetriesPerRequest: null,
      commandTimeout: undefined,
    });
    connection.on("error", () => {});
    const worker = new Worker(NAME, (job) => handler(job.id as string), {
      connection,
      prefix,
      concurrency,
      lockDuration: 1000 * lockSeconds,
      stalledInterval: (1000 * lockSeconds) / 3,
      // The job's own record bounds its tries.
      maxStalledCount: 1e6,
      runRetryDelay: 500,
    });
    worker.on("error", (error) => this.log.debug({ reason: error.message }, "worker error"));
    let sweeping: Promise<void> | undefined;
    const timer = setInterval(
      () => {
        sweeping ??= this.sweep().finally(() => (sweeping = undefined));
      },
      (1000 * lockSeconds) / 3,
    );
    return {
      close: async (): Promise<void> => {
        clearInterval(timer);
        await worker.close(this.redis.status !== "ready");
        await this.sweep(Date.now());
        connection.disconnect();
      },
    };
  }

  private async sweep(createdBefore: number = Date.now() - 1000): Promise<void> {
    const { redis, settings } = this;
    try {
      for (let offset = 0; ; offset += SWEEP_BATCH) {
        const ids = await redis.zrangebyscore(
          `${settings.prefix}:open`,
          0,
          createdBefore,
          "LIMIT",
          offset,
          SWEEP_BATCH,
        );
        const held = await Promise.all(ids.map((id) => redis.exists(this.opened().toKey(id))));
        for (const id of ids.filter((_, k) => !held[k])) await this.add(id);
        if (ids.length < SWEEP_BATCH) return;
      }
    } catch (error) {
      this.log.debug({ reason: (error as Error).message }, "sweep failed");
    }
  }

  async close(): Promise<void> {
    if (this.redis.status === "ready") await this.queue?.close();
  }
}
