import { type Job, Queue, Worker } from "bullmq";
import type { Redis } from "ioredis";
import type { Logger } from "pino";
import { FORMAT_VERSION, type JobRecord, MAX_PRIORITY } from "../record.ts";
import type { Consumer, Handler } from "../store.ts";
import { Connection } from "./connection.ts";

const NAME = "queue";
const SWEEP_BATCH = 500;

interface Payload {
  readonly record?: JobRecord;
}

export interface QueueSettings {
  readonly prefix: string;
  /** A job whose worker has been silent for so long goes to another. */
  readonly lockSeconds: number;
}

/**
 * BullMQ carries a job's id, with a copy of its first record that saves the worker a read. The truth is the store's set
 * of open jobs: whichever of them BullMQ does not hold, because a process died between two writes or a worker gave the
 * job back, the sweep queues again.
 */
export class RedisQueue {
  private readonly redis: Redis;
  private readonly settings: QueueSettings;
  private readonly log: Logger;
  private readonly read: (id: string) => Promise<JobRecord | undefined>;
  private queue: Queue | undefined;

  constructor(redis: Redis, settings: QueueSettings, log: Logger, read: RedisQueue["read"]) {
    this.read = read;
    this.redis = redis;
    this.settings = settings;
    this.log = log;
  }

  /** Adding an id that is already there does nothing. A failure is left to the sweep. */
  async add(records: readonly JobRecord[]): Promise<void> {
    const addOne = (record: JobRecord): Promise<unknown> =>
      this.opened().add("solve", { record: record.revision === 1 ? record : undefined } satisfies Payload, {
        jobId: record.id,
        // BullMQ starts the lowest number first, and takes zero to mean no priority at all.
        priority: MAX_PRIORITY + 1 - record.priority,
        removeOnComplete: true,
        removeOnFail: true,
      });
    try {
      await Promise.all(records.map(addOne));
    } catch (error) {
      this.log.warn({ jobId: records[0].id, reason: (error as Error).message }, "job not yet queued");
    }
  }

  /** Takes back jobs that were not stored after all. Any that is left over ends as soon as a worker takes it. */
  async remove(records: readonly JobRecord[]): Promise<void> {
    await Promise.allSettled(records.map(({ id }) => this.opened().remove(id)));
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

  consume(concurrency: number, handler: Handler): Consumer {
    const { prefix, lockSeconds } = this.settings;
    const interval = Math.ceil((1000 * lockSeconds) / 3);
    const connection = new Connection({
      ...this.redis.options,
      replyMapping: "legacy",
      enableOfflineQueue: true,
      maxRetriesPerRequest: null,
      socketTimeout: undefined,
    });
    connection.on("error", () => {});
    const take = ({ id, data, attemptsStarted }: Job<Payload>): Promise<void> =>
      handler(id as string, attemptsStarted === 1 && data.record?.version === FORMAT_VERSION ? data.record : undefined);
    const worker = new Worker(NAME, take, {
      connection,
      prefix,
      concurrency,
      lockDuration: Math.ceil(1000 * lockSeconds),
      stalledInterval: interval,
      // The job's own record bounds its tries.
      maxStalledCount: 1e6,
      runRetryDelay: 500,
    });
    worker.on("error", (error) => this.log.debug({ reason: error.message }, "worker error"));
    let sweeping: Promise<void> | undefined;
    const timer = setInterval(() => {
      sweeping ??= this.sweep().finally(() => (sweeping = undefined));
    }, interval);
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
        const strays = await Promise.all(ids.filter((_, k) => !held[k]).map(this.read));
        await this.add(strays.filter((record) => record !== undefined));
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
