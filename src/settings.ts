import { availableParallelism } from "node:os";
import { z } from "zod";
import { DEFAULT_LIMITS, type SolveLimits } from "./solve/request.ts";

const MEBIBYTE = 2 ** 20;

const whole = (least: number): z.ZodCoercedNumber => z.coerce.number().int().min(least);
const positive = z.coerce.number().positive();
const list = z.string().transform((text) => text.split(/[\s,]+/).filter(Boolean));

const settingsSchema = z.object({
  HOST: z.string().default("127.0.0.1"),
  PORT: whole(0).max(65535).default(3000),
  REDIS_URL: z.url({ protocol: /^rediss?$/ }).optional(),
  REDIS_PREFIX: z
    .string()
    .regex(/^[\w-]+$/)
    .default("karush"),
  DATA_DIR: z.string().default("data"),
  WORKER_CONCURRENCY: whole(1).default(Math.max(1, Math.min(8, availableParallelism()))),
  LOG_LEVEL: z.enum(["fatal", "error", "warn", "info", "debug", "trace", "silent"]).default("info"),
  MAX_BODY_MB: positive.default(256),
  MAX_UNZIPPED_MB: positive.max(500).default(DEFAULT_LIMITS.maxUnzippedBytes / MEBIBYTE),
  JOB_MEMORY_MB: whole(64).default(DEFAULT_LIMITS.memoryBytes / MEBIBYTE),
  DEFAULT_TIME_LIMIT: positive.default(DEFAULT_LIMITS.defaultTimeLimit),
  MAX_TIME_LIMIT: positive.max(2_000_000).default(DEFAULT_LIMITS.maxTimeLimit),
  DISABLED_METHODS: list.default([]),
  MAX_TRIES: whole(1).default(3),
  LOCK_SECONDS: positive.default(15),
  DRAIN_SECONDS: z.coerce.number().min(0).default(5),
});

export type Settings = z.infer<typeof settingsSchema>;

/** The process cannot start, for a reason that its operator can mend. */
export class StartupError extends Error {}

/** Reads the settings from environment variables. An empty one counts as unset. */
export function readSettings(environment: Readonly<Record<string, string | undefined>>): Settings {
  const parsed = settingsSchema.safeParse(Object.fromEntries(Object.entries(environment).filter(([, text]) => text)));
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new StartupError(`The setting ${String(path[0])} is not valid. ${message}.`);
}

export function bytesOf(mebibytes: number): number {
  return Math.floor(mebibytes * MEBIBYTE);
}

export function solveLimits(settings: Settings): SolveLimits {
  return {
    maxUnzippedBytes: bytesOf(settings.MAX_UNZIPPED_MB),
    memoryBytes: bytesOf(settings.JOB_MEMORY_MB),
    defaultTimeLimit: settings.DEFAULT_TIME_LIMIT,
    maxTimeLimit: settings.MAX_TIME_LIMIT,
    sizes: DEFAULT_LIMITS.sizes,
    disabledMethods: settings.DISABLED_METHODS,
  };
}
