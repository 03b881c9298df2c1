import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { HOCK_SCHITTKOWSKI } from "../../bench/nonlinear-models.ts";
import { Karush } from "../../src/client/index.ts";
import { serveHere, slowProblem } from "../support/service.ts";
import { expectClose } from "../support/solve.ts";

const apiKey = "a-key-for-the-client-tests";
const blend = readFileSync("examples/blend.mps");
let api;
let karush: Karush;
beforeAll(async () => {
  api = await serveHere({ API_KEYS: apiKey });
  karush = new Karush({ url: api.url, apiKey });
});
afterAll(() => api.close());

describe("the client", () => {
  it("solves a model with progress, and starts warm from it in fewer iterations", async () => {
    const problem = HOCK_SCHITTKOWSKI[71].model;
    const seen = [];
    const cold = await karush.solve({ problem }, { onProgress: ({ iteration }) => seen.push(iteration) });
    expect(seen.length).toBe(cold.stats.iterations);
    const [{ id: jobId }] = (await karush.list({ limit: 1 })).jobs;
    const warm = await karush.solve({ problem, warmStart: { jobId } });
    expectClose(warm.objective, cold.objective);
    expect(warm.stats.iterations).toBeLessThan(3);
    await expect(karush.solve({ problem: { type: "linear", c: [1] }, warmStart: { jobId } })).rejects.toThrow(
      /4 variables/,
    );
  });

  it("sends Infinity as no bound, and refuses NaN", async () => {
    expect((await karush.solve({ problem: { type: "linear", c: [1], lower: 2, upper: Infinity } })).objective).toBe(2);
    await expect(karush.solve({ problem: { type: "linear", c: [1], lower: NaN } })).rejects.toThrow(/NaN.*"lower"/);
  });

  it("throws a refusal with its details, and does not try again", async () => {
    let calls = 0;
    const counting = new Karush({ url: api.url, apiKey, fetch: (...args) => ++calls && fetch(...args) });
    await expect(counting.solve("min\n x\nst\n x 3\nend")).rejects.toMatchObject({
      name: "KarushError",
      status: 400,
      details: { line: 4 },
    });
    expect(calls).toBe(1);
  });

  it("makes one job when the answer to a submission is lost", async () => {
    let losses = 2;
    const lossy = async (...args) => {
      const response = await fetch(...args);
      if (losses-- > 0) throw new TypeError("fetch failed");
      return response;
    };
    const count = async () => (await karush.list({ limit: 100 })).jobs.length;
    const before = await count();
    expect((await new Karush({ url: api.url, apiKey, fetch: lossy }).solve(blend)).status).toBe("optimal");
    expect(await count()).toBe(before + 1);
  });

  it("resumes a stream that breaks in the middle of an event", async () => {
    const { id } = await karush.submit(blend, { wait: 30 });
    const breaking = async (...args) => {
      const text = await (await fetch(...args)).text();
      return new Response(text.indexOf("event: result") < 400 ? text : text.slice(0, 400));
    };
    const ids = [];
    for await (const event of new Karush({ url: api.url, apiKey, fetch: breaking }).events(id)) ids.push(event.id);
    expect(ids).toEqual((await api.allEvents(id, { "x-api-key": apiKey })).map((event) => event.id));
  });

  it("cancels the job of a solve that is aborted", async () => {
    const controller = new AbortController();
    const solving = karush.solve(
      { problem: slowProblem() },
      { signal: controller.signal, onProgress: () => controller.abort() },
    );
    await expect(solving).rejects.toMatchObject({ name: "AbortError" });
    const [{ id }] = (await karush.list({ limit: 1 })).jobs;
    expect((await karush.job(id, { wait: 30 })).state).toBe("cancelled");
  });
});
