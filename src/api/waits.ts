import type { FastifyReply } from "fastify";
import { z } from "zod";
import { follow } from "../jobs/follow.ts";
import { isFinal, type JobRecord } from "../jobs/record.ts";
import type { Ending, JobStore } from "../jobs/store.ts";
import { HttpError } from "./errors.ts";
import { NO_SUCH_JOB, type Services } from "./services.ts";

/** New jobs are awaited for so long by the store's cheap watch, and from then on by the one that misses nothing. */
const EARLY_SECONDS = 0.25;

export const waitSchema = z.coerce.number().min(0).max(3600).optional().describe("Seconds to wait for the end.");

/** Call it before the jobs are created. Resolves once all have ended, or after a moment with those that have. */
export function earlyEndings(store: JobStore, ids: readonly string[], seconds: number): Promise<Map<string, Ending>> {
  return new Promise((resolve) => {
    const endings = new Map<string, Ending>();
    const hear = (ending: Ending): void => {
      if (endings.set(ending.record.id, ending).size === ids.length) stop();
    };
    const unwatchers = ids.map((id) => store.watchEnd(id, hear));
    const timer = setTimeout(stop, 1000 * Math.min(seconds, EARLY_SECONDS));
    function stop(): void {
      clearTimeout(timer);
      for (const unwatch of unwatchers) unwatch();
      resolve(endings);
    }
  });
}

/** Aborts when the client leaves, the server closes, or the time is up. */
export function replySignal({ closing }: Services, reply: FastifyReply, seconds?: number): AbortSignal {
  const controller = new AbortController();
  const timer = seconds === undefined ? undefined : setTimeout(abort, 1000 * seconds);
  function abort(): void {
    clearTimeout(timer);
    closing.removeEventListener("abort", abort);
    controller.abort(null);
  }
  closing.addEventListener("abort", abort);
  reply.raw.once("close", abort);
  if (closing.aborted || reply.raw.destroyed) abort();
  return controller.signal;
}

/** The records once all are final, or as they stand when the wait is over. Those that are deleted are left out. */
export async function waitForAll(
  services: Services,
  reply: FastifyReply,
  known: readonly JobRecord[],
  seconds: number | undefined,
): Promise<JobRecord[]> {
  if (!seconds || known.every(isFinal)) return [...known];
  const signal = replySignal(services, reply, seconds);
  const records: JobRecord[] = [];
  for (const record of known) {
    let latest: JobRecord | undefined = record;
    if (!isFinal(record)) for await (latest of follow(services.store, record, signal));
    if (latest) records.push(latest);
  }
  return records;
}

export async function waitFor(
  services: Services,
  reply: FastifyReply,
  known: JobRecord,
  seconds: number | undefined,
): Promise<JobRecord> {
  const [record] = await waitForAll(services, reply, [known], seconds);
  if (!record) throw new HttpError(404, NO_SUCH_JOB);
  return record;
}
