import { STATUS_CODES } from "node:http";
import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { faultOf } from "../../workers/fault.ts";
import { StoreUnavailableError } from "../jobs/store.ts";

export const errorSchema = z
  .object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    detail: z.string().describe("The place, the cause and the remedy, in one text."),
    path: z.string().optional().describe("The JSON path of the fault."),
    line: z.int().optional(),
    column: z.int().optional(),
    cause: z.string().optional(),
    remedy: z.string().optional(),
    methods: z.array(z.string()).optional().describe("The methods that fit the problem."),
    requestId: z.string(),
  })
  .meta({ id: "Error", description: "Problem details, as in RFC 9457." });

/** For a route's response schemas. */
export function errorResponses(descriptions: Readonly<Record<number, string>>): Record<number, unknown> {
  const content = { "application/problem+json": { schema: errorSchema } };
  return Object.fromEntries(
    Object.entries(descriptions).map(([status, description]) => [status, { description, content }]),
  );
}

export class HttpError extends Error {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | number>>;

  constructor(statusCode: number, detail: string, headers: HttpError["headers"] = {}) {
    super(detail);
    this.statusCode = statusCode;
    this.headers = headers;
  }
}

const STATUS_OF_FAULT = {
  invalid: 400,
  too_large: 413,
  memory: 413,
  misfit: 422,
  stopped: 503,
  internal: 500,
} as const;

export function sendError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const send = (status: number, detail: string, more: object = {}): void => {
    const body = { type: "about:blank", title: STATUS_CODES[status], status, detail, ...more, requestId: request.id };
    reply.code(status).type("application/problem+json").send(JSON.stringify(body));
  };
  const { statusCode, code, message } = error as FastifyError;
  const fault = faultOf(error);
  if (error instanceof StoreUnavailableError) {
    reply.header("retry-after", 1);
    send(503, "The job store cannot be reached. Try again shortly.");
  } else if (error instanceof HttpError) {
    reply.headers(error.headers);
    send(error.statusCode, message);
  } else if (code === "FST_ERR_CTP_BODY_TOO_LARGE") {
    send(413, `The body is larger than ${request.routeOptions.bodyLimit} bytes. Gzip it, or raise MAX_BODY_MB.`);
  } else if (fault.kind !== "internal") {
    send(STATUS_OF_FAULT[fault.kind], fault.message, { ...fault.input, methods: fault.methods });
  } else if (statusCode && statusCode < 500) {
    send(statusCode, message);
  } else {
    request.log.error({ stack: fault.stack }, "request failed");
    send(500, "Karush met an internal error. The log has it under the request's id.");
  }
}
