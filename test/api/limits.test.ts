import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { eventually } from "../support/cluster.ts";
import { serveHere, slowProblem, tiny } from "../support/service.ts";

const model = (minimize) => ({ problem: { type: "model", variables: { x: { lower: 0 } }, minimize } });

async function served(environment) {
  const api = await serveHere(environment);
  onTestFinished(api.close);
  return api;
}

describe("a limit on a problem", () => {
  let api;
  beforeAll(async () => {
    api = await serveHere({
      MAX_BODY_MB: "0.01",
      MAX_UNZIPPED_MB: "0.1",
      MAX_DIMENSION: "3",
      MAX_TERMS: "1000",
      MAX_NESTING: "5",
      MAX_TIME_LIMIT: "60",
      MAX_BATCH_SIZE: "2",
    });
  });
  afterAll(() => api.close());

  const form = new FormData();
  form.append("file", new Blob([" ".repeat(20_000)]));
  const shaped = (shape) => ({ problem: { type: "linear", c: [1], A: { shape, row: [], col: [], data: [] } } });

  it.each([
    ["a body", " ".repeat(20_000), 413, /MAX_BODY_MB/],
    ["a form", form, 413, /MAX_BODY_MB/],
    ["gzip", gzipSync(Buffer.alloc(2e5)), 413, /after gunzip/],
    ["declared rows", shaped([1e9, 1]), 413, /1000000000/],
    ["declared columns", shaped([1, 1e9]), 400, /1000000000/],
    ["a declared size", { problem: { ...model("x[0]").problem, variables: { x: { size: 1e9 } } } }, 413, /1000000000/],
    ["a file's columns", readFileSync("examples/blend.mps"), 413, /4 variables/],
    ["terms", model("sum(x*i for i in range(1000000000))"), 413, /1000 terms/],
    ["nesting", model("((((((x))))))"), 413, /5 deep/],
    ["nested JSON", "[".repeat(5000), 400, /nested/],
    ["time", { ...tiny, options: { timeLimit: 61 } }, 400, /60 seconds/],
  ])("refuses %s with the figure", async (_, body, status, detail) => {
    for (const path of ["/v1/jobs", "/v1/inspect"])
      expect((await api.post(path, body)).body).toMatchObject({ status, detail: expect.stringMatching(detail) });
  });

  it("applies to a body of unknown length too", async () => {
    const statusOf = async (padding) => {
      const body = Readable.from(
        [JSON.stringify(tiny), ...new Array(padding).fill(" ".repeat(1000))].map((text) => Buffer.from(text)),
      );
      return (await fetch(`${api.url}/v1/inspect`, { method: "POST", body, duplex: "half" })).status;
    };
    expect([await statusOf(5), await statusOf(20)]).toEqual([200, 413]);
  });

  it("refuses a long batch, and takes what is within the limits", async () => {
    expect((await api.post("/v1/batches", { jobs: [tiny, tiny, tiny] })).body).toMatchObject({
      status: 413,
      path: "jobs",
    });
    expect((await api.post("/v1/batches?wait=30", { jobs: [tiny, model("((x))")] })).status).toBe(200);
  });
});

describe("the service", () => {
  it("refuses a small body that unpacks or expands to more than a job's memory, and goes on", async () => {
    const api = await served({ JOB_MEMORY_MB: "128" });
    const bomb = gzipSync(`{"problem": {"type": "linear", "c": [${"1,".repeat(30e6)}1]}}`, { level: 1 });
    for (const body of [bomb, model("sum(x*i for i in range(40000000))")])
      expect((await api.post("/v1/jobs", body)).body).toMatchObject({
        status: 413,
        detail: expect.stringMatching(/memory|MiB/),
      });
    expect((await api.post("/v1/jobs?wait=30", tiny)).body.status).toBe("optimal");
  });

  it("bounds the jobs that a key has queued", async () => {
    const api = await served({ MAX_QUEUED_JOBS: "2" });
    const { id } = (await api.post("/v1/jobs", { problem: slowProblem(8000) })).body;
    const refusal = await api.post("/v1/batches", { jobs: [tiny, tiny] });
    expect([refusal.status, refusal.headers.get("retry-after")]).toEqual([429, "5"]);
    await api.call("DELETE", `/v1/jobs/${id}`);
    expect((await api.post("/v1/batches", { jobs: [tiny, tiny] })).status).toBe(202);
  });

  it("bounds the rate of each key, and of those without one, but not of the probes", async () => {
    const api = await served({ MAX_REQUESTS_PER_MINUTE: "2", API_KEYS: "a,b" });
    const answers = [];
    for (const key of "aaaxyzb") answers.push(await api.get("/v1/jobs", { "x-api-key": key }));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 429, 401, 401, 429, 200]);
    expect(Number(answers[2].headers.get("retry-after"))).toBeGreaterThan(0);
    expect((await api.get("/readyz")).status).toBe(200);
  });

  it("removes a job, with its idempotency key, once it has been kept for its time", async () => {
    const api = await served({ RETENTION_SECONDS: "1" });
    const submit = async () => (await api.post("/v1/jobs?wait=30", tiny, { "idempotency-key": "k" })).body;
    const { id, finishedAt, expiresAt } = await submit();
    expect(Date.parse(expiresAt) - Date.parse(finishedAt)).toBe(1000);
    await eventually(async () => expect((await api.get(`/v1/jobs/${id}`)).status).toBe(404));
    expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(expiresAt));
    expect((await api.get("/v1/jobs")).body.jobs).toEqual([]);
    expect((await submit()).id).not.toBe(id);
  });
});
