import type { Status } from "../certify/report.ts";
import { FORMAT_VERSION, isFinal, type JobError, type JobEvent, type JobRecord, newJobId } from "./record.ts";
import type { Change, JobStore } from "./store.ts";

/** How a run ends. `result` is JSON. */
export type Outcome = { readonly status: Status; readonly result: Uint8Array } | { readonly error: JobError };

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

export function submitted(fields: Pick<JobRecord, "owner" | "parameters" | "method">, blobs: Change["blobs"]): Change {
  const blank = { version: FORMAT_VERSION, revision: 0, runs: 0, crashes: 0, eventCount: 0 } as const;
  const record: JobRecord = { ...blank, id: newJobId(), state: "queued", createdAt: Date.now(), ...fields };
  return { ...changed(record, { state: "queued" }), blobs };
}

/** The outcome of a job that was stopped with no point to show. */
export function stoppedEmpty(record: JobRecord, status: "cancelled" | "time_limit", summary: string): Outcome {
  const iterations = record.progress?.iteration ?? 0;
  const stats = { iterations, readSeconds: 0, solveSeconds: record.progress?.seconds ?? 0, checkSeconds: 0 };
  const result = { status, method: record.progress?.method ?? record.method, report: { summary }, stats, attempts: [] };
  return { status, result: Buffer.from(JSON.stringify(result)) };
}

/** A worker takes the job. One that is found running has lost its worker. */
export function start(maxTries: number): Transition {
  return (record) => {
    if (record.cancelRequested) return finish(stoppedEmpty(record, "cancelled", "Cancelled between two runs."))(record);
    const crashes = record.crashes + Number(record.state === "running");
    if (crashes < maxTries)
      return changed(record, { state: "running", startedAt: Date.now(), runs: record.runs + 1, crashes });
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
  return (record) => (record.runs === run ? changed(record, fields, events) : undefined);
}

export function finish(outcome: Outcome, updates: readonly string[] = []): Transition {
  return (record) => {
    const { fields, events } = progressParts(updates);
    const ended = { ...fields, finishedAt: Date.now() };
    if ("error" in outcome) return changed(record, { ...ended, state: "failed", error: outcome.error }, events);
    const { status, result } = outcome;
    const state = status === "cancelled" ? "cancelled" : "completed";
    return {
      ...changed(record, { ...ended, state, status }, events, [{ type: "result", data: "" }]),
      blobs: { result },
    };
  };
}

/** A worker that is shutting down gives the job back. */
export function release(run: number): Transition {
  return (record) => (record.runs === run ? changed(record, { state: "queued", startedAt: undefined }) : undefined);
}

export const cancel: Transition = (record) => {
  if (record.state === "queued")
    return finish(stoppedEmpty(record, "cancelled", "Cancelled before it started."))(record);
  return record.cancelRequested ? undefined : changed(record, { cancelRequested: true });
};

/**
 * Makes a transition, starting again whenever another writer came first. A final job is never changed, so the first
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
