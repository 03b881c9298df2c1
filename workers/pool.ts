import { availableParallelism } from "node:os";
import { SolverThread, type ThreadSettings } from "./solver-thread.ts";

const IDLE_MILLISECONDS = 60_000;
/** Most tasks end within this. Waiting for one keeps a stream of small tasks on one thread, whose code is compiled. */
const BRIEF_MILLISECONDS = 10;
const CORES = availableParallelism();

/** Up to `size` threads. Of the idle ones, that which has run the most tasks is used next: its code is the warmest. */
export class ThreadPool {
  private readonly size: number;
  private readonly warm: number;
  private readonly settings: ThreadSettings;
  /** The warmest last. */
  private readonly idle: { thread: SolverThread; since: number }[] = [];
  private readonly busy = new Set<SolverThread>();
  /** Those who wait because all threads are busy, and those who could have a colder one. */
  private readonly waiting: (() => void)[] = [];
  private readonly lingering = new Set<() => void>();
  private readonly timer = setInterval(() => this.retire(), IDLE_MILLISECONDS / 4).unref();
  private lastStart = 0;
  private ended = 0;
  private isClosed = false;

  /** `warm` threads are always there. The others start when they are needed, and give their memory back when idle. */
  constructor(size: number, warm: number, settings: ThreadSettings) {
    this.size = size;
    this.warm = Math.min(warm, size);
    this.settings = settings;
    this.warmUp();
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
      this.release(thread);
    }
  }

  /** Until a thread is freed, or for a moment. While tasks keep ending, more threads than cores would gain nothing. */
  private linger(): Promise<void> {
    return new Promise((resolve) => {
      let { ended } = this;
      const goOn = (): void => {
        clearTimeout(timer);
        this.lingering.delete(goOn);
        resolve();
      };
      const timer = setInterval(() => {
        if (this.busy.size < CORES || this.ended === ended) goOn();
        ended = this.ended;
      }, 2 * BRIEF_MILLISECONDS);
      this.lingering.add(goOn);
    });
  }

  private release(thread: SolverThread): void {
    this.ended++;
    this.busy.delete(thread);
    if (thread.isAlive) this.idle.push({ thread, since: Date.now() });
    this.idle.sort((a, b) => a.thread.tasksRun - b.thread.tasksRun);
    this.warmUp();
    const [first] = this.lingering;
    (this.waiting.shift() ?? first)?.();
  }

  private warmUp(): void {
    while (!this.isClosed && this.idle.length + this.busy.size < this.warm)
      this.idle.unshift({ thread: new SolverThread(this.settings), since: Date.now() });
  }

  private retire(): void {
    while (this.idle.length > this.warm && Date.now() - this.idle[0].since > IDLE_MILLISECONDS)
      void this.idle.shift()?.thread.kill();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    await Promise.all([...this.idle.map(({ thread }) => thread), ...this.busy].map((thread) => thread.kill()));
  }
}
