import { type Logger, pino } from "pino";
import { startWorker } from "../../workers/worker.ts";
import { accessWarnings, requireSafeAccess } from "../api/access.ts";
import { buildApp } from "../api/app.ts";
import { startHousekeeping } from "../api/housekeeping.ts";
import { openStore } from "../jobs/open.ts";
import { type Settings, StartupError } from "../settings.ts";

export interface Roles {
  readonly api: boolean;
  readonly worker: boolean;
}

export interface Service {
  /** Where the API listens, if this process has one. */
  readonly url: string | undefined;
  close(): Promise<void>;
}

export async function startService(
  settings: Settings,
  roles: Roles,
  log: Logger = pino({ level: settings.LOG_LEVEL }),
): Promise<Service> {
  if (!settings.REDIS_URL && !(roles.api && roles.worker)) {
    throw new StartupError(
      "The API and the workers run apart only through Redis. Set REDIS_URL, or run both in one process.",
    );
  }
  if (roles.api) {
    requireSafeAccess(settings);
    for (const warning of accessWarnings(settings)) log.warn(warning);
  }
  const store = await openStore(settings, log);
  const app = roles.api ? await buildApp(store, settings, log) : undefined;
  const url = await app?.listen({ host: settings.HOST, port: settings.PORT }).catch(async (error: Error) => {
    await app.close();
    await store.close();
    throw new StartupError(`Cannot listen on ${settings.HOST}:${settings.PORT} (${error.message}). Set HOST or PORT.`);
  });
  const worker = roles.worker ? startWorker(store, settings, log) : undefined;
  const housekeeping = roles.api ? startHousekeeping(store, settings, log) : undefined;
  return {
    url,
    async close(): Promise<void> {
      await Promise.all([app?.close(), worker?.close(), housekeeping?.close()]);
      await store.close();
    },
  };
}

/** Runs until SIGTERM or SIGINT, and then drains. A second signal, or a drain that hangs, ends the process at once. */
export async function runService(settings: Settings, roles: Roles): Promise<void> {
  const service = await startService(settings, roles);
  let isClosing = false;
  const stop = (): void => {
    if (isClosing) process.exit(1);
    isClosing = true;
    setTimeout(stop, 1000 * (settings.DRAIN_SECONDS + 4)).unref();
    void service.close().then(() => process.exit(0));
  };
  process.on("SIGTERM", stop).on("SIGINT", stop);
  console.log(service.url ? `Karush is ready. Swagger UI: ${service.url}/docs` : "Karush's worker is ready.");
}
