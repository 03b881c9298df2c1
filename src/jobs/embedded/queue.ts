import { isFinal, type JobRecord, MAX_PRIORITY } from "../record.ts";
import type { Consumer, Handler } from "../store.ts";

const RETRY_MILLISECONDS = 200;

/** The ids that wait for a worker. It is rebuilt from the store at each start. */
export class MemoryQueue {
  /** One line for each priority, the highest first. */
  private readonly lines = Array.from({ length: 2 * MAX_PRIORITY + 1 }, () => new Set<string>());
  private readonly consumers = new Set<() => void>();
  private readonly read: (id: string) => JobRecord | undefined;

  /** `read` tells whether a job that its handler has left still needs one. */
  constructor(read: (id: string) => JobRecord | undefined) {
    this.read = read;
  }

  add({ id, priority }: JobRecord): void {
    this.lines[MAX_PRIORITY - priority].add(id);
    for (const fill of this.consumers) fill();
  }

  private take(): string | undefined {
    const line = this.lines.find(({ size }) => size > 0);
    const [id] = line ?? [];
    line?.delete(id);
    return id;
  }

  consume(concurrency: number, handler: Handler): Consumer {
    const running = new Set<Promise<void>>();
    const fill = (): void => {
      while (running.size < concurrency && this.consumers.has(fill)) {
        const id = this.take();
        if (id === undefined) return;
        const ended = (): void => {
          running.delete(run);
          const record = this.read(id);
          if (record && !isFinal(record)) setTimeout(() => this.add(record), RETRY_MILLISECONDS).unref();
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
