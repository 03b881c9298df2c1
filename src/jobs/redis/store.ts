import { once } from "node:events";
import { Redis } from "ioredis";
import type { Logger } from "pino";
import { type JobEvent, type JobRecord, parseRecord } from "../record.ts";
import {
  type BlobName,
  type ByteRange,
  type Change,
  type Consumer,
  type Counts,
  type Creation,
  type JobStore,
  type Listener,
  StoreUnavailableError,
} from "../store.ts";
import { Watchers } from "../watchers.ts";
import { readBlob } from "./blobs.ts";
import { durabilityWarnings } from "./durability.ts";
import { type QueueSettings, RedisQueue } from "./queue.ts";
import { DELETE, WRITE, writeArguments } from "./scripts.ts";

type Script = (values: (string | number | Buffer)[]) => Promise<string>;

/** A connection that owes an answer for so long counts as lost. */
const SILENCE_MILLISECONDS = 5000;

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
      socketTimeout: SILENCE_MILLISECONDS,
      keepAlive: 10_000,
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
      void durabilityWarnings(this.redis).then((warnings) => {
        for (const warning of warnings) log.warn(warning);
      });
    });
    this.subscriber = this.redis.duplicate({ autoResubscribe: false });
    this.subscriber.on("error", () => {});
    this.subscriber.on("message", (_: string, message: string) => {
      const [id] = message.split(" ", 1);
      if (this.watchers.has(id))
        this.watchers.notify(id, message === id ? undefined : JSON.parse(message.slice(id.length)));
    });
    this.subscriber.on("ready", () => {
      this.subscriber.subscribe(`${this.prefix}changed`).then(
        () => this.watchers.notifyAll(),
        () => this.subscriber.disconnect(true),
      );
    });
    this.queue = new RedisQueue(this.redis, settings, log, (id) => this.record(id));
  }

  /** The commands of one turn of the event loop leave in one write, and Redis syncs its file once for them all. */
  private async call<T>(command: () => Promise<T>): Promise<T> {
    const { stream } = this.redis;
    if (stream && !stream.writableCorked) {
      stream.cork();
      setImmediate(() => stream.uncork());
    }
    try {
      return await command();
    } catch (error) {
      throw new StoreUnavailableError(`Redis is not available: ${(error as Error).message}`, { cause: error });
    }
  }

  private async write(changes: readonly Change[], maxOpen: number): Promise<string> {
    const values = await this.call(() => writeArguments(this.redis, this.prefix, changes, maxOpen));
    return this.call(() => this.redis.writeJob(values));
  }

  async create(changes: readonly Change[], maxOpen: number): Promise<Creation> {
    const answer = await this.write(changes, maxOpen);
    if (answer !== "written") return answer === "full" ? answer : { repeated: answer };
    void this.queue.add(changes.map(({ record }) => record));
    return "created";
  }

  async update(change: Change): Promise<boolean> {
    return (await this.write([change], 0)) === "written";
  }

  async delete(id: string): Promise<void> {
    await this.call(() => this.redis.deleteJob([this.prefix, id]));
  }

  async record(id: string): Promise<JobRecord | undefined> {
    const text = await this.call(() => this.redis.hget(`${this.prefix}job:${id}`, "record"));
    return text === null ? undefined : parseRecord(text);
  }

  async keyed(key: string): Promise<string | undefined> {
    return (await this.call(() => this.redis.get(`${this.prefix}key:${key}`))) ?? undefined;
  }

  async blob(id: string, name: BlobName, range?: ByteRange): Promise<Buffer | undefined> {
    const bytes = await this.call(() => readBlob(this.redis, `${this.prefix}${name}:${id}`, range));
    return bytes?.length ? bytes : undefined;
  }

  due(now: number, limit: number): Promise<string[]> {
    return this.call(() => this.redis.zrangebyscore(`${this.prefix}due`, 0, now, "LIMIT", 0, limit));
  }

  async counts(): Promise<Counts> {
    const sums = await this.call(() => this.redis.hgetall(`${this.prefix}counts`));
    return Object.fromEntries(Object.entries(sums).map(([name, sum]) => [name, Number(sum)]));
  }

  async events(id: string, after: number, limit: number): Promise<JobEvent[]> {
    const lines = await this.call(() => this.redis.lrange(`${this.prefix}events:${id}`, after, after + limit - 1));
    return lines.map((line) => {
      const space = line.indexOf(" ");
      return { type: line.slice(0, space) as JobEvent["type"], data: line.slice(space + 1) };
    });
  }

  async list(owner: string, before: string | undefined, limit: number): Promise<JobRecord[]> {
    const from = before === undefined ? "+" : `(${before}`;
    const ids = await this.call(() =>
      this.redis.zrevrangebylex(`${this.prefix}owner:${owner}`, from, "-", "LIMIT", 0, limit),
    );
    return (await Promise.all(ids.map((id) => this.record(id)))).filter((record) => record !== undefined);
  }

  watch(id: string, listener: Listener): () => void {
    return this.watchers.add(id, listener);
  }

  consume(concurrency: number, handler: (id: string) => Promise<void>): Consumer {
    return this.queue.consume(concurrency, handler);
  }

  async ping(): Promise<void> {
    await this.call(() => this.redis.ping());
  }

  async close(): Promise<void> {
    await this.queue.close();
    this.subscriber.disconnect();
    this.redis.disconnect();
  }
}
