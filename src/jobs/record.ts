import { randomBytes } from "node:crypto";
import type { Status } from "../certify/report.ts";
import type { Progress } from "../solve/progress.ts";
import type { Parameters } from "../solve/request.ts";

/** The version of everything that is stored for a job: its record, blobs and events. */
export const FORMAT_VERSION = 1;

export const STATES = ["queued", "running", "completed", "failed", "cancelled"] as const;
export type State = (typeof STATES)[number];

export interface JobError {
  readonly code: "out_of_memory" | "crashed" | "internal";
  readonly message: string;
}

/** What is known of a job, apart from its problem, result and events. Times are in milliseconds since 1970. */
export interface JobRecord {
  readonly version: typeof FORMAT_VERSION;
  /** Rises by one with each change. */
  readonly revision: number;
  readonly id: string;
  readonly owner: string;
  readonly state: State;
  readonly createdAt: number;
  readonly startedAt?: number;
  readonly finishedAt?: number;
  /** The query that came with the body, and the method that the two ask for. */
  readonly parameters: Parameters;
  readonly method: string;
  /** How often a worker has taken the job, and how many of those died with it. */
  readonly runs: number;
  readonly crashes: number;
  readonly cancelRequested?: boolean;
  readonly eventCount: number;
  readonly progress?: Progress;
  /** The status of the result, once there is one. */
  readonly status?: Status;
  readonly error?: JobError;
}

/** `data` is JSON. That of a `result` event is empty, and stands for the job's result. */
export interface JobEvent {
  readonly type: "state" | "progress" | "result";
  readonly data: string;
}

export function isFinal({ state }: Pick<JobRecord, "state">): boolean {
  return state !== "queued" && state !== "running";
}

export function parseRecord(text: string): JobRecord {
  const record: JobRecord = JSON.parse(text);
  if (record.version === FORMAT_VERSION) return record;
  throw new Error(`Job ${record.id} has format version ${record.version}, which is newer than this Karush.`);
}

let lastStamp = 0;

/** Ids sort by age, and end in 128 random bits. */
export function newJobId(): string {
  lastStamp = Math.max(lastStamp + 1, Date.now() * 256);
  return lastStamp.toString(16).padStart(14, "0") + randomBytes(16).toString("hex");
}

export function isJobId(text: string): boolean {
  return /^[0-9a-f]{46}$/.test(text);
}
