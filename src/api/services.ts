import type { IncomingMessage, ServerResponse } from "node:http";
import type { FastifyBaseLogger, FastifyInstance, FastifyReply, FastifyRequest, RawServerDefault } from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import { z } from "zod";
import type { Intake } from "../../workers/intake.ts";
import { follow } from "../jobs/follow.ts";
import { isJobId } from "../jobs/ids.ts";
import { isFinal, type JobRecord } from "../jobs/record.ts";
import type { JobStore } from "../jobs/store.ts";
import type { Settings } from "../settings.ts";
import { HttpError } from "./errors.ts";

declare module "fastify" {
  interface FastifyRequest {
    /** Whose jobs the request may see. */
    owner: string;
  }
}

export type App = FastifyInstance<
  RawServerDefault,
  IncomingMessage,
  ServerResponse,
  FastifyBaseLogger,
  ZodTypeProvider
>;

/** What the routes work with. */
export interface Services {
  readonly settings: Settings;
  readonly store: JobStore;
  readonly intake: Intake;
  /** Aborts when the server begins to close. */
  readonly closing: AbortSignal;
}

export const jobParameters = z.object({ id: z.string() });

export const waitSchema = z.coerce.number().min(0).max(3600).optional().describe("Seconds to wait for the end.");

export const NO_SUCH_JOB = "There is no such job. It may have expired, or been deleted.";

export async function findJob({ store }: Services, { owner }: FastifyRequest, id: string): Promise<JobRecord> {
  const record = isJobId(id) ? await store.record(id) : undefined;
  if (record?.owner !== owner) throw new HttpError(404, NO_SUCH_JOB);
  return record;
}

/** Bodies reach the routes as bytes, whatever their Content-Type. */
export function bodyOf(request: FastifyRequest): Uint8Array {
  return (request.body as Buffer | undefined) ?? new Uint8Array(0);
}

export function sendJson(reply: FastifyReply, json: Uint8Array): FastifyReply {
  return reply.type("application/json; charset=utf-8").send(Buffer.from(json.buffer, json.byteOffset, json.length));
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
