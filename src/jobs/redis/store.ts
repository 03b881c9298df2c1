import { once } from "node:events";
import { Redis } from "ioredis";
import type { Logger } from "pino";
import { isFinal, type JobEvent, type JobRecord, parseRecord } from "../record.ts";
import { type BlobName, type Change, type Consumer, type JobStore, StoreUnavailableError } from "../store.ts";
import { Watchers } from "../watchers.ts";
import { type QueueSettings, RedisQueue } from "./queue.ts";
import { DELETE, WRITE } from "./scripts.ts";

type Script = (...values: (string | number | Buffer)[]) => Promise<number>;

/** Jobs in Redis, for any number of API and worker processes. All of a process's watchers share one connection. */
export class RedisStore implements JobStore {
  private readonly redis: Redis & { writeJob: Script; deleteJob: Script };
  private readonly subscriber: Redis;
  private readonly prefix: string;
  private readonly queue: RedisQueue;
  private readonly watchers = new Watchers();

  /** Waits briefly for Redis. If it is away, the store opens all the same, and works once it is back. */
  static async open(url: string, settings: QueueSettings, log: Logger): Promise<RedisStore> {
    const store = new RedisStore(url, settings, log);
    const signal = AbortSignal.timeout(3000);
    await Promise.allSettled([once(store.redis, "ready", { signal }), once(store.subscriber, "ready", { signal })]);
    return store;
  }

  private constructor(url: string, settings: QueueSettings, log: Logger) {
    this.prefix = `${settings.prefix}:`;
    // A call fails at once while Redis is away: the caller decides whether to wait.
    this.redis = new Redis(url, {
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      commandTimeout: 30_000,
      retryStrategy: (attempt: number): number => Math.min(100 * attempt, 1000),
      scripts: { writeJob: { lua: WRITE, numberOfKeys: 0 }, deleteJob: { lua: DELETE, numberOfKeys: 0 } },
    }) as RedisStore["redis"];
    let isDown = false;
    this.redis.on("error", (error: NodeJS.ErrnoException) => {
      if (!isDown) log.warn({ reason: error.message || error.code }, "Redis cannot be reached");
      isDown = true;
    });
    this.redis.on("ready", () => {
      if (isDown) log.info("Redis is back");
      isDown = false;
      this.watchers.notifyAll();
    });
    this.subscriber = this.redis.duplicate({ autoResubscribe: false });
    this.subscriber.on("error", () => {});
    this.subscriber.on("message", (_: string, id: string) => this.watchers.notify(id));
    this.subscriber.on("ready", () => {
      this.subscriber.subscribe(`${this.prefix}changed`).then(
        () => this.watchers.notifyAll(),
        () => this.subscriber.disconnect(true),
      );
    });
    this.queue = new RedisQueue(this.redis, settings, log);
  }

  private async call<T>(command: Promise<T>): Promise<T> {
    try {
      return await command;
    } catch (error) {
      throw new StoreUnavailableError(`Redis is not available: ${(error as Error).message}`, { cause: error });
    }
  }

  async create(change: Change): Promise<void> {
    await this.update(change);
    void this.queue.add(change.record.id);
  }

  async update({ record, events, blobs = {} }: Change): Promise<boolean> {
    const written = this.redis.writeJob(
      this.prefix,
      record.id,
      record.revision,
      JSON.stringify(record),
      record.owner,
      isFinal(record) ? "" : record.createdAt,
      events.length,
      ...events.map(({ type, data }) => `${type} ${data}`),
      ...Object.entries(blobs).flatMap(([name, bytes]) =>
        bytes ? [name, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)] : [],
      ),
    );
    return (await this.call(written)) === 1;
  }

  async delete(id: string): Promise<void> {
    await this.call(this.redis.deleteJob(this.prefix, id));
  }

  async record(id: string): Promise<JobRecord | undefined> {
    const text = await this.call(this.redis.hget(`${this.prefix}job:${id}`, "record"));
    return text === null ? undefined : parseRecord(text);
  }

  async blob(id: string, name: BlobName): Promise<Buffer | undefined> {
    return (await this.call(this.redis.getBuffer(`${this.prefix}${name}:${id}`))) ?? undefined;
  }

  async events(id: string, after: number, limit: number): Promise<JobEvent[]> {
    const lines = await this.call(this.redis.lrange(`${this.prefix}events:${id}`, after, after + limit - 1));
    return lines.map((line) => {
      const space = line.indexOf(" ");
      return { type: line.slice(0, space) as JobEvent["type"], data: line.slice(space + 1) };
    });
  }

  async list(owner: string, before: string | undefined, limit: number): Promise<JobRecord[]> {
    const from = before === undefined ? "+" : `(${before}`;
    const ids = await this.call(
      this.redis.zrevrangebylex(`${this.prefix}owner:${owner}`, from, "-", "LIMIT", 0, limit),
    );
    return (await Promise.all(ids.map((id) => this.record(id)))).filter((record) => record !== undefined);
  }

  watch(id: string, listener: () => void): () => void {
    return this.watchers.add(id, listener);
  }

  consume(concurrency: number, handler: (id: string) => Promise<void>): Consumer {
    return this.queue.consume(concurrency, handler);
  }

  async ping(): Promise<void> {
    await this.call(this.redis.ping());
  }

  async close(): Promise<void> {
    await this.queue.close();
    this.subscriber.disconnect();
    this.redis.disconnect();
  }
}
