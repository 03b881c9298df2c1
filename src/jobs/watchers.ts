import type { JobRecord } from "./record.ts";
import type { Listener } from "./store.ts";

/** This process's listeners, by job. */
export class Watchers {
  private readonly byJob = new Map<string, Set<Listener>>();

  add(id: string, listener: Listener): () => void {
    const listeners = this.byJob.get(id) ?? new Set();
    this.byJob.set(id, listeners.add(listener));
    return (): void => {
      if (listeners.delete(listener) && listeners.size === 0) this.byJob.delete(id);
    };
  }

  has(id: string): boolean {
    return this.byJob.has(id);
  }

  notify(id: string, record?: JobRecord): void {
    for (const listener of this.byJob.get(id) ?? []) listener(record);
  }

  notifyAll(): void {
    for (const id of this.byJob.keys()) this.notify(id);
  }
}
