import { SolverThread, type ThreadSettings } from "./solver-thread.ts";

/** Up to `size` threads. The one used last is used next, since its code is the warmest. */
export class ThreadPool {
  private readonly size: number;
  private readonly settings: ThreadSettings;
  private readonly idle: SolverThread[] = [];
  private readonly busy = new Set<SolverThread>();
  private readonly waiting: (() => void)[] = [];
  private isClosed = false;

  /** `warm` threads start at once, and the others when they are needed. */
  constructor(size: number, warm: number, settings: ThreadSettings) {
    this.size = size;
    this.settings = settings;
    while (this.idle.length < Math.min(warm, size)) this.idle.push(new SolverThread(settings));
  }

  async use<T>(work: (thread: SolverThread) => Promise<T>): Promise<T> {
    while (this.busy.size >= this.size) await new Promise<void>((resolve) => this.waiting.push(resolve));
    if (this.isClosed) throw new Error("The pool of threads is closed.");
    const warm = this.idle.pop();
    const thread = warm?.isAlive ? warm : new SolverThread(this.settings);
    this.busy.add(thread);
    try {
      return await work(thread);
    } finally {
      this.busy.delete(thread);
      if (!this.isClosed) this.idle.push(thread.isAlive ? thread : new SolverThread(this.settings));
      this.waiting.shift()?.();
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.idle, ...this.busy].map((thread) => thread.kill()));
  }
}
