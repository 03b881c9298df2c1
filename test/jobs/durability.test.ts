import { Redis } from "ioredis";
import { expect, it, onTestFinished } from "vitest";
import { durabilityWarnings } from "../../src/jobs/redis/durability.ts";
import { eventually } from "../support/cluster.ts";
import { hasRedis, reportMissing, startRedis } from "../support/redis.ts";
import { serveHere } from "../support/service.ts";

if (!hasRedis) reportMissing("redis-server", "the warnings about Redis's settings");

it.runIf(hasRedis)("warns of each setting of Redis that can lose a job", async () => {
  const server = await startRedis();
  const redis = new Redis(server.url);
  onTestFinished(() => redis.quit().then(server.stop));
  expect(await durabilityWarnings(redis)).toEqual([]);
  await redis.config("SET", "appendfsync", "everysec");
  expect(await durabilityWarnings(redis)).toEqual([expect.stringContaining("appendfsync everysec")]);
  await redis.config("SET", "appendonly", "no");
  await redis.config("SET", "maxmemory-policy", "allkeys-lru");
  const api = await serveHere({ REDIS_URL: server.url, LOG_LEVEL: "warn" });
  await eventually(() => expect(api.logged.map(({ msg }) => msg).join()).toMatch(/evict.*append-only/));
  await api.close();
});
