/** This process's listeners, by job. */
export class Watchers<News> {
  private readonly byJob = new Map<string, Set<(news: News) => void>>();

  /** Returns the function that removes the listener. */
  add(id: string, listener: (news: News) => void): () => void {
    const listeners = this.byJob.get(id) ?? new Set();
    this.byJob.set(id, listeners.add(listener));
    return (): void => {
      if (listeners.delete(listener) && listeners.size === 0) this.byJob.delete(id);
    };
  }

  has(id: string): boolean {
    return this.byJob.has(id);
  }

  ids(): string[] {
    return [...this.byJob.keys()];
  }

  notify(id: string, news: News): void {
    for (const listener of this.byJob.get(id) ?? []) listener(news);
  }
}
