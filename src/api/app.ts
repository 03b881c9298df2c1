import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import Fastify, { type FastifyBaseLogger } from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import type { z } from "zod";
import { Intake } from "../../workers/intake.ts";
import { quote } from "../input-error.ts";
import type { JobStore } from "../jobs/store.ts";
import { validate } from "../problems/validate.ts";
import { bytesOf, type Settings } from "../settings.ts";
import { HttpError, sendError } from "./errors.ts";
import { documentation } from "./openapi.ts";
import { eventRoutes } from "./routes/events.ts";
import { jobRoutes } from "./routes/jobs.ts";
import { probeRoutes } from "./routes/probes.ts";
import { problemRoutes } from "./routes/problems.ts";
import type { App, Services } from "./services.ts";

export async function buildApp(store: JobStore, settings: Settings, log: FastifyBaseLogger): Promise<App> {
  const app: App = Fastify({
    loggerInstance: log,
    bodyLimit: bytesOf(settings.MAX_BODY_MB),
    genReqId: () => randomUUID(),
    frameworkErrors: sendError,
  }).withTypeProvider<ZodTypeProvider>();
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const services: Services = { settings, store, intake: new Intake(settings), closing: closing.signal };
  app.addHook("preClose", async () => {
    closing.abort();
    // Waits and streams end at once. Connections that clients keep open get a moment to take their answers.
    setTimeout(() => app.server.closeAllConnections(), 500 + 1000 * Math.min(settings.DRAIN_SECONDS, 2)).unref();
  });
  app.addHook("onClose", () => services.intake.close());

  // A body's schema is applied on an intake thread, where the bytes are parsed.
  app.addHook("onRequest", async ({ headers }) => {
    delete headers["content-type"];
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_, body, done) => done(null, body));
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart }) => (value: unknown) => {
    try {
      return {
        value: httpPart === "body" ? value : validate(schema, value, [httpPart === "params" ? "path" : "query"]),
      };
    } catch (error) {
      return { error: error as Error };
    }
  });
  app.setSerializerCompiler(() => (data: unknown) => JSON.stringify(data));
  app.setErrorHandler(sendError);
  app.setNotFoundHandler(({ method, url }) => {
    throw new HttpError(404, `There is no route ${method} ${quote(url.split("?")[0])}. /docs lists the routes.`);
  });
  app.decorateRequest("owner", "anonymous");

  await documentation(app);
  for (const routes of [jobRoutes, eventRoutes, problemRoutes, probeRoutes]) routes(app, services);
  return app;
}
