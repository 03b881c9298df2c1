import type { Status } from "../certify/report.ts";
import { FORMAT_VERSION, isFinal, type JobError, type JobEvent, type JobRecord } from "./record.ts";
import { countsOfEnd, countsOfWait } from "./statistics.ts";
import type { Change, JobStore } from "./store.ts";

/** How a run ends. `result` is JSON. */
export type Outcome =
  { readonly status: Status; readonly method: string; readonly result: Uint8Array } | { readonly error: JobError };

/** What a submission decides of a record. */
export type Order = Pick<
  JobRecord,
  | "id"
  | "owner"
  | "parameters"
  | "method"
  | "isHeavy"
  | "priority"
  | "retention"
  | "requestId"
  | "batchId"
  | "idempotency"
  | "webhook"
>;

/** A step of the life cycle: the change to make to a job that is not final, if any. */
export type Transition = (record: JobRecord) => Change | undefined;

function stateEvent({ id, state, error }: Pick<JobRecord, "id" | "state" | "error">): JobEvent {
  return { type: "state", data: JSON.stringify({ id, state, error }) };
}

function changed(
  record: JobRecord,
  fields: Partial<JobRecord>,
  before: JobEvent[] = [],
  after: JobEvent[] = [],
): Change {
  const next = { ...record, ...fields };
  const events = [...before, ...(fields.state ? [stateEvent(next)] : []), ...after];
  return { record: { ...next, revision: record.revision + 1, eventCount: record.eventCount + events.length }, events };
}

export function submitted(order: Order, blobs: Change["blobs"]): Change {
  const blank = { version: FORMAT_VERSION, revision: 0, runs: 0, crashes: 0, eventCount: 0 } as const;
  const record: JobRecord = { ...blank, state: "queued", createdAt: Date.now(), ...order };
  return { ...changed(record, { state: "queued" }), blobs };
}

/** The outcome of a job that was stopped with no point to show. */
export function stoppedEmpty(record: JobRecord, status: "cancelled" | "time_limit", summary: string): Outcome {
  const iterations = record.progress?.iteration ?? 0;
  const stats = { iterations, readSeconds: 0, solveSeconds: record.progress?.seconds ?? 0, checkSeconds: 0 };
  const method = record.progress?.method ?? record.method;
  const result = { status, method, report: { summary }, stats, attempts: [] };
  return { status, method, result: Buffer.from(JSON.stringify(result)) };
}

/** How many workers have died with a job that is about to be taken: one that is found running has lost its worker. */
export function crashesOf({ crashes, state }: JobRecord): number {
  return crashes + Number(state === "running");
}

/**
 * A worker takes the job. Like each step of a run it may be made twice, since a write can succeed and its answer be
 * lost: `runner` is the token by which it knows its own work.
 */
export function start(maxTries: number, runner: string): Transition {
  return (record) => {
    if (record.runner === runner) return undefined;
    if (record.cancelRequested) return finish(stoppedEmpty(record, "cancelled", "Cancelled between two runs."))(record);
    const crashes = crashesOf(record);
    if (crashes < maxTries) {
      const change = changed(record, {
        state: "running",
        startedAt: Date.now(),
        runs: record.runs + 1,
        crashes,
        runner,
      });
      return { ...change, counts: record.runs === 0 ? countsOfWait(change.record) : { reruns: 1 } };
    }
    const message = `The worker died in each of ${crashes} tries at this job. It may need more memory than the machine has.`;
    return finish({ error: { code: "crashed", message } })({ ...record, crashes });
  };
}

function progressParts(updates: readonly string[]): { fields: Partial<JobRecord>; events: JobEvent[] } {
  const latest = updates.at(-1);
  return {
    fields: latest === undefined ? {} : { progress: JSON.parse(latest) },
    events: updates.map((data) => ({ type: "progress", data })),
  };
}

/** `updates` are progress records as JSON. Those of a run that has been overtaken are dropped. */
export function advance(run: number, updates: readonly string[]): Transition {
  const { fields, events } = progressParts(updates);
  return (record) =>
    record.runs === run && JSON.stringify(record.progress) !== JSON.stringify(fields.progress)
      ? changed(record, fields, events)
      : undefined;
}

export function finish(outcome: Outcome, updates: readonly string[] = []): Transition {
  return (record) => {
    const { fields, events } = progressParts(updates);
    const finishedAt = Date.now();
    const ended = { ...fields, finishedAt, expiresAt: finishedAt + record.retention };
    if ("error" in outcome) {
      const change = changed(record, { ...ended, state: "failed", error: outcome.error }, events);
      return { ...change, counts: countsOfEnd(change.record, change.record.progress?.method ?? record.method) };
    }
    const { status, method, result } = outcome;
    const state = status === "cancelled" ? "cancelled" : "completed";
    const change = changed(record, { ...ended, state, status }, events, [{ type: "result", data: "" }]);
    return { ...change, blobs: { result }, counts: countsOfEnd(change.record, method) };
  };
}

/** A worker that is shutting down gives the job back. */
export function release(run: number): Transition {
  return (record) =>
    record.runs === run && record.state === "running"
      ? changed(record, { state: "queued", startedAt: undefined })
      : undefined;
}

export const cancel: Transition = (record) => {
  if (record.state === "queued")
    return finish(stoppedEmpty(record, "cancelled", "Cancelled before it started."))(record);
  return record.cancelRequested ? undefined : changed(record, { cancelRequested: true });
};

/**
 * Makes a transition, starting again whenever another writer came first. None is made of a final job, so the first
 * result wins. Returns the record as it then stands, or nothing if the job is gone.
 */
export async function apply(store: JobStore, known: JobRecord, transition: Transition): Promise<JobRecord | undefined> {
  let record: JobRecord | undefined = known;
  while (record && !isFinal(record)) {
    const change = transition(record);
    if (!change) break;
    if (await store.update(change)) return change.record;
    record = await store.record(known.id);
  }
  return record;
}
