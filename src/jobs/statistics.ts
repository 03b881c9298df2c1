import type { JobRecord } from "./record.ts";
import type { Counts } from "./store.ts";

/**
 * What jobs add to the store's counts. These are written together with the record, so each job counts once, whichever
 * process ran it. The names are words with a space between them:
 *
 *     wait BUCKET, wait sum                   seconds from submission to the first start
 *     solve METHOD BUCKET, solve METHOD sum   seconds from the last start to the end
 *     ended METHOD STATUS                     the status is "failed" for a job that failed
 *     reruns                                  starts after the first
 */
export const BUCKETS: readonly number[] = [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300, 1800, 10_800, Infinity];

function observation(name: string, milliseconds: number): Counts {
  // Two machines' clocks may differ.
  const seconds = Math.max(0, milliseconds / 1000);
  return { [`${name} ${BUCKETS.find((limit) => seconds <= limit)}`]: 1, [`${name} sum`]: seconds };
}

export function countsOfWait({ createdAt, startedAt = createdAt }: JobRecord): Counts {
  return observation("wait", startedAt - createdAt);
}

export function countsOfEnd({ startedAt, finishedAt, status, state }: JobRecord, method: string): Counts {
  const duration = startedAt && finishedAt ? observation(`solve ${method}`, finishedAt - startedAt) : {};
  return { [`ended ${method} ${status ?? state}`]: 1, ...duration };
}
