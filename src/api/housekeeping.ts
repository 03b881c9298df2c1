import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { type Consumer, type JobStore, StoreUnavailableError } from "../jobs/store.ts";
import type { Settings } from "../settings.ts";
import { attemptWebhook } from "./webhooks.ts";

const PAUSE_MILLISECONDS = 250;
const PAGE = 200;
const MAX_CALLS_AT_ONCE = 200;

/** Removes the jobs that have expired, and calls the webhooks that are due. Any number of processes may do so. */
export function startHousekeeping(store: JobStore, settings: Settings, log: Logger): Consumer {
  const closing = new AbortController();
  const calls = new Map<string, Promise<void>>();
  const report = (error: unknown): void => {
    if (!(error instanceof StoreUnavailableError)) log.error({ err: error }, "housekeeping failed");
  };

  /** Says whether the job was removed. */
  async function attend(id: string): Promise<boolean> {
    const record = await store.record(id);
    if (record?.expiresAt === undefined) return false;
    if (record.expiresAt <= Date.now()) return store.delete(id).then(() => true);
    const { webhook } = record;
    if (
      webhook?.state === "pending" &&
      webhook.nextAt <= Date.now() &&
      !calls.has(id) &&
      calls.size < MAX_CALLS_AT_ONCE
    ) {
      const attempt = attemptWebhook(store, record, webhook, settings, log).catch(report);
      calls.set(
        id,
        attempt.then(() => void calls.delete(id)),
      );
    }
    return false;
  }

  async function keepHouse(): Promise<void> {
    const { signal } = closing;
    while (!signal.aborted) {
      const ids = (await store.due(Date.now(), PAGE).catch(report)) ?? [];
      const removed = await Promise.all(ids.map((id) => attend(id).catch(report)));
      if (ids.length < PAGE || !removed.includes(true))
        await sleep(PAUSE_MILLISECONDS, undefined, { signal }).catch(() => {});
    }
  }

  const kept = keepHouse();
  return {
    async close(): Promise<void> {
      closing.abort();
      await kept;
      // A call that is still open after this is made again by the next process.
      await Promise.race([Promise.all(calls.values()), sleep(2000, undefined, { ref: false })]);
    },
  };
}
