import type { JobStore } from "../jobs/store.ts";

const WINDOW_MILLISECONDS = 60_000;
const SHARE_MILLISECONDS = 500;
/** Beyond so many callers, the oldest window is forgotten. */
const MAX_CALLERS = 10_000;

/** A caller's minute. `unshared` of its requests are not yet in the store's count. */
interface Window {
  endsAt: number;
  count: number;
  unshared: number;
}

/** Counts each caller's requests in memory. Processes that share a store add theirs up apart from any request. */
export class RateLimit {
  private readonly max: number;
  private readonly store: JobStore;
  private readonly windows = new Map<string, Window>();
  private readonly timer = setInterval(() => this.share(), SHARE_MILLISECONDS).unref();

  constructor(max: number, store: JobStore) {
    this.max = max;
    this.store = store;
  }

  /** Counts a request. Returns the whole seconds that its caller must wait, or 0 if it may go ahead. */
  count(caller: string): number {
    const now = Date.now();
    let window = this.windows.get(caller);
    if (!window || window.endsAt <= now) {
      if (this.windows.size >= MAX_CALLERS) this.windows.delete(this.windows.keys().next().value as string);
      window = { endsAt: now + WINDOW_MILLISECONDS, count: 0, unshared: 0 };
      this.windows.set(caller, window);
    }
    window.unshared++;
    return ++window.count > this.max ? Math.ceil((window.endsAt - now) / 1000) : 0;
  }

  close(): void {
    clearInterval(this.timer);
  }

  private share(): void {
    for (const [caller, window] of this.windows) {
      if (window.endsAt <= Date.now()) this.windows.delete(caller);
      else if (window.unshared > 0) {
        this.store.countRequests?.(caller, window.unshared, WINDOW_MILLISECONDS).then(
          ({ count, millisecondsLeft }) => {
            window.count = count + window.unshared;
            window.endsAt = Date.now() + millisecondsLeft;
          },
          // While the store is away, each process counts for itself.
          () => {},
        );
        window.unshared = 0;
      }
    }
  }
}
