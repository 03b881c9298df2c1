import { setTimeout as sleep } from "node:timers/promises";
import { isFinal, type JobRecord } from "./record.ts";
import { type BlobName, type JobStore, StoreUnavailableError } from "./store.ts";

const CHUNK_BYTES = 2 ** 18;

/** What the call gives, or `fallback` if the store is away. */
export async function ifAvailable<T, Fallback>(call: Promise<T>, fallback: Fallback): Promise<T | Fallback> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof StoreUnavailableError) return fallback;
    throw error;
  }
}

/** Calls the store until it answers. */
export async function persistently<T>(call: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (let pause = 50; ; pause = Math.min(2 * pause, 1000)) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof StoreUnavailableError) || signal?.aborted) throw error;
      await sleep(pause);
    }
  }
}

/**
 * The job's record now, after each change, and at least once a pulse, until it is final or gone or the signal ends the
 * wait. While the store is away, it is the last one that was seen.
 */
export async function* follow(
  store: JobStore,
  known: JobRecord,
  signal: AbortSignal,
  pulseMilliseconds: number = 15_000,
): AsyncGenerator<JobRecord | undefined> {
  let [isStale, hasNews] = [true, true];
  let latest = known;
  let wake = (): void => {};
  const hear = (record?: JobRecord): void => {
    if (!record) isStale = true;
    else if (record.revision > latest.revision) latest = record;
    else return;
    hasNews = true;
    wake();
  };
  const look = (): void => hear();
  const unwatch = store.watch(known.id, hear);
  const pulse = setInterval(look, pulseMilliseconds);
  signal.addEventListener("abort", look);
  try {
    for (let isLast = false; !isLast; ) {
      if (!hasNews) await new Promise<void>((resolve) => (wake = resolve));
      const mustRead = isStale;
      [isStale, hasNews] = [false, false];
      const stored = mustRead ? await ifAvailable(store.record(known.id), latest) : latest;
      if (stored && (isFinal(stored) || stored.revision > latest.revision)) latest = stored;
      isLast = !stored || isFinal(latest) || signal.aborted;
      yield stored && latest;
    }
  } finally {
    signal.removeEventListener("abort", look);
    clearInterval(pulse);
    unwatch();
  }
}

/** A blob, read piece by piece. It throws if the job is deleted meanwhile, so that a part never passes for the whole. */
export async function* blobChunks(
  store: JobStore,
  id: string,
  name: BlobName,
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  for (let start = 0; ; start += CHUNK_BYTES) {
    // The one byte more tells whether another chunk follows.
    const bytes = await persistently(() => store.blob(id, name, { start, end: start + CHUNK_BYTES + 1 }), signal);
    if (!bytes) throw new Error(`Job ${id} was deleted while it was being sent.`);
    yield bytes.subarray(0, CHUNK_BYTES);
    if (bytes.length <= CHUNK_BYTES) return;
  }
}
