import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type Database, open, type RootDatabase } from "lmdb";
import { isFinal, type JobEvent, type JobRecord, parseRecord } from "../record.ts";
import { BLOB_NAMES, type BlobName, type Change, type Consumer, type JobStore } from "../store.ts";
import { Watchers } from "../watchers.ts";
import { lockFolder } from "./lock.ts";
import { MemoryQueue } from "./queue.ts";

/** Jobs in an LMDB file, for one process that is both API and worker. */
export class EmbeddedStore implements JobStore {
  private readonly root: RootDatabase;
  private readonly records: Database<string, string>;
  private readonly blobs: Database<Uint8Array, [string, BlobName]>;
  private readonly eventLog: Database<JobEvent, [string, number]>;
  /** Two indexes, of keys alone: [owner, id] of every job, and the id of each that is not final. */
  private readonly owned: Database<string, [string, string]>;
  private readonly openJobs: Database<string, string>;
  private readonly queue = new MemoryQueue((id) => this.openJobs.doesExist(id));
  private readonly watchers = new Watchers();
  private readonly unlock: () => void;

  /** Returns nothing if another process has the folder open. */
  static async open(folder: string): Promise<EmbeddedStore | undefined> {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const unlock = await lockFolder(folder);
    return unlock && new EmbeddedStore(folder, unlock);
  }

  private constructor(folder: string, unlock: () => void) {
    this.unlock = unlock;
    this.root = open({ path: join(folder, "jobs.mdb") });
    this.records = this.root.openDB({ name: "records", encoding: "string" });
    this.blobs = this.root.openDB({ name: "blobs", encoding: "binary" });
    this.eventLog = this.root.openDB({ name: "events", encoding: "json" });
    this.owned = this.root.openDB({ name: "owned", encoding: "string" });
    this.openJobs = this.root.openDB({ name: "open", encoding: "string" });
    for (const id of this.openJobs.getKeys()) this.queue.add(id);
  }

  private read(id: string): JobRecord | undefined {
    const text = this.records.get(id);
    return text === undefined ? undefined : parseRecord(text);
  }

  async create(change: Change): Promise<void> {
    await this.update(change);
    this.queue.add(change.record.id);
    await this.root.flushed;
  }

  async update({ record, events, blobs = {} }: Change): Promise<boolean> {
    const { id } = record;
    const written = await this.root.transaction(() => {
      if ((this.read(id)?.revision ?? 0) !== record.revision - 1) return false;
      this.records.put(id, JSON.stringify(record));
      if (record.revision === 1) this.owned.put([record.owner, id], "");
      if (isFinal(record)) this.openJobs.remove(id);
      else this.openJobs.put(id, "");
      for (const [k, event] of events.entries())
        this.eventLog.put([id, record.eventCount - events.length + k + 1], event);
      for (const name of BLOB_NAMES) if (blobs[name]) this.blobs.put([id, name], blobs[name]);
      return true;
    });
    if (written) this.watchers.notify(id);
    return written;
  }

  async delete(id: string): Promise<void> {
    await this.root.transaction(() => {
      const record = this.read(id);
      if (!record) return;
      this.records.remove(id);
      this.owned.remove([record.owner, id]);
      this.openJobs.remove(id);
      for (let position = 1; position <= record.eventCount; position++) this.eventLog.remove([id, position]);
      for (const name of BLOB_NAMES) this.blobs.remove([id, name]);
    });
    this.watchers.notify(id);
  }

  async record(id: string): Promise<JobRecord | undefined> {
    return this.read(id);
  }

  async blob(id: string, name: BlobName): Promise<Buffer | undefined> {
    return this.blobs.getBinary([id, name]);
  }

  async events(id: string, after: number, limit: number): Promise<JobEvent[]> {
    return [
      ...this.eventLog.getRange({ start: [id, after + 1], end: [id, after + limit + 1] }).map(({ value }) => value),
    ];
  }

  async list(owner: string, before: string | undefined, limit: number): Promise<JobRecord[]> {
    const keys = this.owned.getKeys({ start: [owner, before ?? "~"], end: [owner], reverse: true, limit: limit + 1 });
    const ids = [...keys].map(([, id]) => id).filter((id) => id !== before);
    return ids.slice(0, limit).flatMap((id) => this.read(id) ?? []);
  }

  watch(id: string, listener: () => void): () => void {
    return this.watchers.add(id, listener);
  }

  consume(concurrency: number, handler: (id: string) => Promise<void>): Consumer {
    return this.queue.consume(concurrency, handler);
  }

  async ping(): Promise<void> {
    this.openJobs.doesExist("ping");
  }

  async close(): Promise<void> {
    await this.root.close();
    this.unlock();
  }
}
