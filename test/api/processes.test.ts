import { readFileSync } from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { hasRedis, reportMissing, startRedis } from "../support/redis.ts";
import { scratchFolder } from "../support/scratch.ts";
import { slowProblem, spawnKarush } from "../support/service.ts";

if (!hasRedis) reportMissing("redis-server", "the API and workers as separate processes");

const blend = readFileSync("examples/blend.mps");

async function started(args, environment) {
  const child = await spawnKarush(args, environment);
  onTestFinished(() => child.stop("SIGKILL"));
  return child;
}

describe("the command", () => {
  it("keeps jobs over a restart, and refuses a second process on its folder", async () => {
    const folder = scratchFolder();
    onTestFinished(folder.remove);
    const first = await started(["serve"], { DATA_DIR: folder.path });
    const job = (await first.post("/v1/jobs?wait=30", blend)).body;
    await expect(spawnKarush(["serve"], { DATA_DIR: folder.path })).rejects.toThrow(/Another Karush process/);
    expect(await first.stop()).toBe(0);
    const second = await started(["serve"], { DATA_DIR: folder.path });
    expect((await second.get(`/v1/jobs/${job.id}`)).body).toEqual(job);
  });

  it("names a bad setting", async () => {
    await expect(spawnKarush(["serve"], { PORT: "eighty" })).rejects.toThrow(/setting PORT/);
    await expect(spawnKarush(["worker"])).rejects.toThrow(/REDIS_URL/);
  });

  it.runIf(hasRedis)("runs the API and a worker apart, through Redis", async () => {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    const api = await started(["serve", "--no-worker"], { REDIS_URL: redis.url });
    const waiting = await api.post("/v1/jobs?wait=0.2", blend);
    expect([waiting.status, waiting.body.state]).toEqual([202, "queued"]);
    const worker = await started(["worker"], { REDIS_URL: redis.url });
    expect((await api.get(`/v1/jobs/${waiting.body.id}?wait=30`)).body.status).toBe("optimal");

    const { id } = (await api.post("/v1/jobs", { problem: slowProblem() })).body;
    await api.firstProgress(id);
    const { state, result } = (await api.post(`/v1/jobs/${id}/cancel?wait=30`)).body;
    expect([state, result.x.length]).toEqual(["cancelled", 6000]);
    expect([await worker.stop(), await api.stop()]).toEqual([0, 0]);
  });
});
