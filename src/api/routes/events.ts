import { once } from "node:events";
import { PassThrough } from "node:stream";
import { z } from "zod";
import { follow } from "../../jobs/follow.ts";
import { isFinal } from "../../jobs/record.ts";
import type { JobStore } from "../../jobs/store.ts";
import { errorResponses, HttpError } from "../errors.ts";
import { type App, findJob, jobParameters, replySignal, type Services } from "../services.ts";

const PAGE = 200;
const HEARTBEAT_MILLISECONDS = 15_000;

/** Events are read from the store only as fast as the client takes them, so a slow one holds a page at most. */
async function streamEvents(
  store: JobStore,
  id: string,
  after: number,
  out: PassThrough,
  signal: AbortSignal,
): Promise<void> {
  let sent = after;
  for await (const record of follow(store, id, signal)) {
    while (record && sent < record.eventCount && !signal.aborted) {
      const events = await store.events(id, sent, PAGE);
      if (events.length === 0) return;
      for (const { type, data } of events) {
        const payload = type === "result" ? await store.blob(id, "result") : data;
        if (payload === undefined) return;
        out.write(
          Buffer.concat([
            Buffer.from(`id: ${++sent}\nevent: ${type}\ndata: `),
            Buffer.from(payload),
            Buffer.from("\n\n"),
          ]),
        );
      }
      if (out.writableNeedDrain) await once(out, "drain", { signal });
    }
  }
}

export function eventRoutes(app: App, services: Services): void {
  app.get(
    "/v1/jobs/:id/events",
    {
      schema: {
        operationId: "streamEvents",
        tags: ["Jobs"],
        summary: "Stream a job's events",
        description:
          "Server-sent events: `state` ({id, state, error}), `progress` (a Progress) and `result` (the Result). " +
          "The stream replays from the start, or from after `Last-Event-ID`, and closes when the job has ended.",
        params: jobParameters,
        response: {
          200: { description: "The events.", content: { "text/event-stream": { schema: z.string() } } },
          204: z.undefined().describe("The job has ended and no event is left."),
          ...errorResponses({ 404: "There is no such job." }),
        },
      },
    },
    async (request, reply) => {
      const record = await findJob(services, request, request.params.id);
      const lastId = String(request.headers["last-event-id"] || 0);
      if (!/^\d{1,9}$/.test(lastId))
        throw new HttpError(400, "Last-Event-ID must be the id of an event: a whole number.");
      if (isFinal(record) && Number(lastId) >= record.eventCount) return reply.code(204).send(undefined);

      const out = new PassThrough();
      out.write("retry: 1000\n\n");
      const heartbeat = setInterval(
        () => out.writableNeedDrain || out.write(": heartbeat\n\n"),
        HEARTBEAT_MILLISECONDS,
      );
      streamEvents(services.store, record.id, Number(lastId), out, replySignal(services, reply))
        .catch((error) => request.log.debug({ reason: error.message }, "event stream ended early"))
        .finally(() => {
          clearInterval(heartbeat);
          out.end();
        });
      reply.headers({
        "content-type": "text/event-stream; charset=utf-8",
        "cache-control": "no-store",
        "x-accel-buffering": "no",
      });
      return reply.send(out as never);
    },
  );
}
