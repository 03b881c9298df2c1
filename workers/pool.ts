import { SolverThread, type ThreadSettings } from "./solver-thread.ts";

const IDLE_MILLISECONDS = 60_000;
/** Most tasks end within this. Waiting for one keeps a stream of small tasks on one thread, whose code is compiled. */
const BRIEF_MILLISECONDS = 10;

/** Up to `size` threads. The one used last is used next, since its code is the warmest. */
export class ThreadPool {
  private readonly size: number;
  private readonly warm: number;
  private readonly settings: ThreadSettings;
  private readonly idle: { thread: SolverThread; since: number }[] = [];
  private readonly busy = new Set<SolverThread>();
  private readonly waiting: (() => void)[] = [];
  private readonly timer = setInterval(() => this.retire(), IDLE_MILLISECONDS / 4).unref();
  private readonly lingering = new Set<() => void>();
  private lastStart = 0;
  private isClosed = false;

  /** `warm` threads are always there. The others start when they are needed, and give their memory back when idle. */
  constructor(size: number, warm: number, settings: ThreadSettings) {
    this.size = size;
    this.warm = Math.min(warm, size);
    this.settings = settings;
    this.warmUp();
  }

  private warmUp(): void {
    while (!this.isClosed && this.idle.length + this.busy.size < this.warm)
      this.idle.unshift({ thread: new SolverThread(this.settings), since: Date.now() });
  }

  private retire(): void {
    while (this.idle.length > this.warm && Date.now() - this.idle[0].since > IDLE_MILLISECONDS)
      void this.idle.shift()?.thread.kill();
  }

  /** Until a thread is freed, or for a moment. */
  private linger(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(goOn, 2 * BRIEF_MILLISECONDS);
      const { lingering } = this;
      function goOn(): void {
        clearTimeout(timer);
        lingering.delete(goOn);
        resolve();
      }
      lingering.add(goOn);
    });
  }

  async use<T>(work: (thread: SolverThread) => Promise<T>): Promise<T> {
    if (this.busy.size > 0 && performance.now() - this.lastStart < BRIEF_MILLISECONDS) await this.linger();
    while (this.busy.size >= this.size) await new Promise<void>((resolve) => this.waiting.push(resolve));
    if (this.isClosed) throw new Error("The pool of threads is closed.");
    const warm = this.idle.pop()?.thread;
    const thread = warm?.isAlive ? warm : new SolverThread(this.settings);
    this.busy.add(thread);
    this.lastStart = performance.now();
    try {
      return await work(thread);
    } finally {
      this.busy.delete(thread);
      if (thread.isAlive) this.idle.push({ thread, since: Date.now() });
      this.warmUp();
      (this.waiting.shift() ?? this.lingering.values().next().value)?.();
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    await Promise.all([...this.idle.map(({ thread }) => thread), ...this.busy].map((thread) => thread.kill()));
  }
}
