/** This process's listeners, by job. */
export class Watchers {
  private readonly byJob = new Map<string, Set<() => void>>();

  add(id: string, listener: () => void): () => void {
    const listeners = this.byJob.get(id) ?? new Set();
    this.byJob.set(id, listeners.add(listener));
    return (): void => {
      if (listeners.delete(listener) && listeners.size === 0) this.byJob.delete(id);
    };
  }

  notify(id: string): void {
    for (const listener of this.byJob.get(id) ?? []) listener();
  }

  notifyAll(): void {
    for (const id of this.byJob.keys()) this.notify(id);
  }
}
