import type { Consumer } from "../store.ts";

const RETRY_MILLISECONDS = 200;

/** The ids that wait for a worker, oldest first. It is rebuilt from the store at each start. */
export class MemoryQueue {
  private readonly waiting = new Set<string>();
  private readonly consumers = new Set<() => void>();
  private readonly isOpen: (id: string) => boolean;

  /** `isOpen` says whether a job that its handler has left still needs one. */
  constructor(isOpen: (id: string) => boolean) {
    this.isOpen = isOpen;
  }

  add(id: string): void {
    this.waiting.add(id);
    for (const fill of this.consumers) fill();
  }

  consume(concurrency: number, handler: (id: string) => Promise<void>): Consumer {
    const running = new Set<Promise<void>>();
    const fill = (): void => {
      for (const id of this.waiting) {
        if (running.size >= concurrency || !this.consumers.has(fill)) return;
        this.waiting.delete(id);
        const ended = (): void => {
          running.delete(run);
          if (this.isOpen(id)) setTimeout(() => this.add(id), RETRY_MILLISECONDS).unref();
          fill();
        };
        const run: Promise<void> = handler(id).then(ended, ended);
        running.add(run);
      }
    };
    this.consumers.add(fill);
    fill();
    return {
      close: async (): Promise<void> => {
        this.consumers.delete(fill);
        await Promise.all(running);
      },
    };
  }
}
