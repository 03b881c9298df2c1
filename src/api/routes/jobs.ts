import type { FastifyReply } from "fastify";
import { z } from "zod";
import { follow } from "../../jobs/follow.ts";
import { apply, cancel, submitted } from "../../jobs/life-cycle.ts";
import { isFinal, isJobId, type JobRecord } from "../../jobs/record.ts";
import { StoreUnavailableError } from "../../jobs/store.ts";
import { parametersSchema, submissionSchema } from "../../solve/request.ts";
import { errorResponses, HttpError } from "../errors.ts";
import { jobJson, jobSchema, jobSummarySchema, summaryOf } from "../job-view.ts";
import {
  type App,
  bodyOf,
  findJob,
  jobParameters,
  NO_SUCH_JOB,
  replySignal,
  type Services,
  sendJson,
} from "../services.ts";

const wait = z.coerce.number().min(0).max(3600).optional().describe("Seconds to wait for the job to end.");
const tags = ["Jobs"];
const notFound = errorResponses({ 404: "There is no such job." });
/** A cancel takes effect within a second, so its answer is worth waiting for. */
const CANCEL_WAIT_SECONDS = 2;

export function jobRoutes(app: App, services: Services): void {
  const { store, intake } = services;

  /** The record once it is final, or as it stands when the wait is over or the store is lost. */
  async function waitFor(known: JobRecord, seconds: number | undefined, reply: FastifyReply): Promise<JobRecord> {
    if (!seconds || isFinal(known)) return known;
    let latest = known;
    try {
      for await (const record of follow(store, known.id, replySignal(services, reply, seconds))) {
        if (!record) throw new HttpError(404, NO_SUCH_JOB);
        latest = record;
      }
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) throw error;
    }
    return latest;
  }

  async function startFrom(id: string, owner: string, variables: number): Promise<Uint8Array> {
    const record = isJobId(id) ? await store.record(id) : undefined;
    if (record?.owner !== owner) throw new HttpError(404, `At warmStart.jobId: ${NO_SUCH_JOB}`);
    const result = await store.blob(id, "result");
    if (!result) throw new HttpError(409, `At warmStart.jobId: That job has no result: it is ${record.state}.`);
    return intake.run("start", result, {}, variables);
  }

  app.post(
    "/v1/jobs",
    {
      schema: {
        operationId: "submitJob",
        tags,
        summary: "Submit a problem",
        description: "The body is a JSON submission, or a problem file. Either may be gzipped.",
        querystring: parametersSchema.extend({ wait }),
        body: submissionSchema,
        response: {
          200: jobSchema,
          202: jobSchema,
          ...errorResponses({
            400: "The problem is not valid.",
            413: "The problem is beyond a limit of the service.",
            422: "The method does not take this problem.",
            503: "The job store cannot be reached.",
          }),
        },
      },
    },
    async (request, reply) => {
      const { wait: seconds, ...parameters } = request.query;
      const problem = bodyOf(request);
      const { method, variables, warmStart } = await intake.run("validate", problem, parameters);
      const start = warmStart === undefined ? undefined : await startFrom(warmStart, request.owner, variables);
      const change = submitted({ owner: request.owner, parameters, method }, { problem, start });
      await store.create(change);
      request.log.info({ jobId: change.record.id, method }, "job accepted");
      const record = await waitFor(change.record, seconds, reply);
      reply.code(isFinal(record) ? 200 : 202).header("location", `/v1/jobs/${record.id}`);
      return sendJson(reply, await jobJson(store, record));
    },
  );

  app.get(
    "/v1/jobs",
    {
      schema: {
        operationId: "listJobs",
        tags,
        summary: "List jobs, newest first",
        querystring: z.strictObject({
          limit: z.coerce.number().int().min(1).max(1000).default(50),
          cursor: z.string().refine(isJobId, "Expected the nextCursor of an earlier page").optional(),
        }),
        response: { 200: z.object({ jobs: z.array(jobSummarySchema), nextCursor: z.string().nullable() }) },
      },
    },
    async ({ owner, query: { limit, cursor } }) => {
      const records = await store.list(owner, cursor, limit + 1);
      return {
        jobs: records.slice(0, limit).map(summaryOf),
        nextCursor: records[limit] ? records[limit - 1].id : null,
      };
    },
  );

  app.get(
    "/v1/jobs/:id",
    {
      schema: {
        operationId: "getJob",
        tags,
        summary: "Get a job, with its result once there is one",
        params: jobParameters,
        querystring: z.strictObject({ wait }),
        response: { 200: jobSchema, ...notFound },
      },
    },
    async (request, reply) => {
      const record = await waitFor(await findJob(services, request, request.params.id), request.query.wait, reply);
      return sendJson(reply, await jobJson(store, record));
    },
  );

  app.post(
    "/v1/jobs/:id/cancel",
    {
      schema: {
        operationId: "cancelJob",
        tags,
        summary: "Stop a job",
        description: "The job keeps its best point so far, with a report. A job that has ended stays as it is.",
        params: jobParameters,
        querystring: z.strictObject({ wait }),
        response: { 200: jobSchema, 202: jobSchema, ...notFound },
      },
    },
    async (request, reply) => {
      const asked = await apply(store, await findJob(services, request, request.params.id), cancel);
      if (!asked) throw new HttpError(404, NO_SUCH_JOB);
      const record = await waitFor(asked, request.query.wait ?? CANCEL_WAIT_SECONDS, reply);
      return sendJson(reply.code(isFinal(record) ? 200 : 202), await jobJson(store, record));
    },
  );

  app.delete(
    "/v1/jobs/:id",
    {
      schema: {
        operationId: "deleteJob",
        tags,
        summary: "Delete a job with all its data",
        description: "A job that is running is stopped.",
        params: jobParameters,
        response: { 204: z.undefined().describe("Deleted."), ...notFound },
      },
    },
    async (request, reply) => {
      await store.delete((await findJob(services, request, request.params.id)).id);
      return reply.code(204).send(undefined);
    },
  );
}
