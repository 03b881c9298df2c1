import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import type { JobRecord } from "../record.ts";
import type { Ending, Listener } from "../store.ts";
import { Watchers } from "../watchers.ts";

/** What this process hears of jobs, over one connection. It subscribes to those that it watches, and to no other. */
export class Notifications {
  /** The channel on which the ends of this process's own submissions arrive. */
  private readonly inbox: string;
  /** With a job's id after it, the channel of that job's changes. */
  private readonly changed: string;
  private readonly subscriber: Redis;
  private readonly watchers = new Watchers<JobRecord | undefined>();
  private readonly endWatchers = new Watchers<Ending>();

  constructor(subscriber: Redis, prefix: string) {
    this.subscriber = subscriber;
    this.inbox = `${prefix}inbox:${randomUUID()}`;
    this.changed = `${prefix}changed:`;
    subscriber.on("error", () => {});
    subscriber.on("messageBuffer", (channel: Buffer, message: Buffer) => this.hear(channel.toString(), message));
    subscriber.on("ready", () => {
      subscriber.subscribe(this.inbox).catch(() => this.reconnect());
      for (const id of this.watchers.ids()) this.subscribe(id);
    });
  }

  watch(id: string, listener: Listener): () => void {
    if (!this.watchers.has(id)) this.subscribe(id);
    const remove = this.watchers.add(id, listener);
    return (): void => {
      remove();
      if (!this.watchers.has(id)) this.subscriber.unsubscribe(this.changed + id).catch(() => {});
    };
  }

  watchEnd(id: string, listener: (ending: Ending) => void): () => void {
    return this.endWatchers.add(id, listener);
  }

  /** Where the end of a new job is to be sent, if anyone here waits for it. */
  inboxFor(id: string): string | undefined {
    return this.endWatchers.has(id) ? this.inbox : undefined;
  }

  /** Has every watcher read its job again. */
  refresh(): void {
    for (const id of this.watchers.ids()) this.watchers.notify(id, undefined);
  }

  /** What changed before the subscription began has been missed, so the job is then read again. */
  private subscribe(id: string): void {
    this.subscriber.subscribe(this.changed + id).then(
      () => this.watchers.notify(id, undefined),
      () => this.reconnect(),
    );
  }

  private reconnect(): void {
    if (this.subscriber.status === "ready") this.subscriber.disconnect(true);
  }

  private hear(channel: string, message: Buffer): void {
    if (channel !== this.inbox) {
      const record = message.length > 0 ? JSON.parse(message.toString()) : undefined;
      this.watchers.notify(channel.slice(this.changed.length), record);
      return;
    }
    const lineEnd = message.indexOf("\n");
    const record: JobRecord = JSON.parse(message.toString("utf8", 0, lineEnd));
    const result = lineEnd + 1 < message.length ? message.subarray(lineEnd + 1) : undefined;
    this.endWatchers.notify(record.id, { record, result });
  }
}
