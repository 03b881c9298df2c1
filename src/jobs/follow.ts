import { isFinal, type JobRecord } from "./record.ts";
import type { JobStore } from "./store.ts";

/** The job's record now and after each change, until it is final or gone or the signal ends the wait. */
export async function* follow(store: JobStore, id: string, signal: AbortSignal): AsyncGenerator<JobRecord | undefined> {
  let isStale = true;
  let wake = (): void => {};
  const onChange = (): void => {
    isStale = true;
    wake();
  };
  const unwatch = store.watch(id, onChange);
  signal.addEventListener("abort", onChange);
  try {
    do {
      if (!isStale) await new Promise<void>((resolve) => (wake = resolve));
      isStale = false;
      const record = await store.record(id);
      yield record;
      if (!record || isFinal(record)) return;
    } while (!signal.aborted);
  } finally {
    signal.removeEventListener("abort", onChange);
    unwatch();
  }
}
