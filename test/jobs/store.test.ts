import { pino } from "pino";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from "vitest";
import { advance, apply, cancel, finish, release, start, submitted } from "../../src/jobs/life-cycle.ts";
import { openStore } from "../../src/jobs/open.ts";
import { readSettings } from "../../src/settings.ts";
import { hasRedis, reportMissing, startRedis } from "../support/redis.ts";
import { scratchFolder } from "../support/scratch.ts";

if (!hasRedis) reportMissing("redis-server", "the Redis store's contract");

const outcome = (text) => ({ status: "optimal", result: Buffer.from(text) });
const eventually = (test) => vi.waitFor(test, { timeout: 20_000 });

describe.each(hasRedis ? ["embedded", "Redis"] : ["embedded"])("the %s store", (kind) => {
  let redis;
  let folder;
  let store;
  let count = 0;
  const open = () => {
    const environment = {
      REDIS_URL: redis?.url,
      REDIS_PREFIX: `test${count}`,
      DATA_DIR: folder.path,
      LOCK_SECONDS: "1",
    };
    return openStore(readSettings(environment), pino({ level: "silent" }));
  };
  async function submit(owner = "ann", problem = Buffer.from("body")) {
    const change = submitted({ owner, parameters: {}, method: "auto" }, { problem });
    await store.create(change);
    return change.record;
  }

  beforeAll(async () => {
    if (kind === "Redis") redis = await startRedis();
  });
  beforeEach(async () => {
    count++;
    folder = scratchFolder();
    store = await open();
  });
  afterEach(() => store.close().then(folder.remove));
  afterAll(() => redis?.stop());

  it("keeps a record and its bytes over a restart, and hands the job out afterwards", async () => {
    const bytes = Buffer.from([0, 255, 31, 139, 10]);
    const record = await submit("ann", bytes);
    await store.close();
    store = await open();
    expect(await store.record(record.id)).toEqual(record);
    expect(await store.blob(record.id, "problem")).toEqual(bytes);
    const consumer = store.consume(
      1,
      async (id) => void (await apply(store, await store.record(id), finish(outcome("1")))),
    );
    await eventually(async () => expect((await store.record(record.id)).state).toBe("completed"));
    await consumer.close();
  });

  it("lets the first result win", async () => {
    const running = await apply(store, await submit(), start(3));
    await Promise.all(["first", "second"].map((text) => apply(store, running, finish(outcome(text)))));
    expect((await apply(store, running, cancel)).state).toBe("completed");
    expect(String(await store.blob(running.id, "result"))).toBe("first");
    expect((await store.events(running.id, 0, 99)).map(({ type }) => type)).toEqual([
      "state",
      "state",
      "state",
      "result",
    ]);
  });

  it("keeps a cancel that meets a worker's write, and gives events from any position", async () => {
    const running = await apply(store, await submit(), start(3));
    await apply(store, running, cancel);
    const record = await apply(store, running, advance(1, ['{"iteration":1}', '{"iteration":2}', '{"iteration":3}']));
    expect(record).toMatchObject({ cancelRequested: true, progress: { iteration: 3 }, eventCount: 5 });
    expect(await store.events(record.id, 3, 1)).toEqual([{ type: "progress", data: '{"iteration":2}' }]);
  });

  it("fails a job whose workers keep dying, but not one that they give back", async () => {
    let record = await submit();
    for (const run of [1, 2, 3]) record = await apply(store, await apply(store, record, start(2)), release(run));
    for (const _ of [1, 2]) record = await apply(store, record, start(2));
    expect(record.state).toBe("running");
    expect(await apply(store, record, start(2))).toMatchObject({ state: "failed", error: { code: "crashed" } });
  });

  it("lists an owner's jobs newest first, by pages", async () => {
    const ids = [];
    for (const owner of ["ann", "anna", "ann", "an", "ann"]) ids.push((await submit(owner)).id);
    const page = async (before?) => (await store.list("ann", before, 2)).map(({ id }) => id);
    expect([await page(), await page(ids[2]), await page(ids[0])]).toEqual([[ids[4], ids[2]], [ids[0]], []]);
  });

  it("deletes all of a job, tells its watchers, and lets no late write bring it back", async () => {
    const running = await apply(store, await submit(), start(3));
    let seen = running;
    store.watch(running.id, async () => (seen = await store.record(running.id).catch(() => seen)));
    await store.delete(running.id);
    await eventually(() => expect(seen).toBeUndefined());
    expect(await apply(store, running, finish(outcome("late")))).toBeUndefined();
    const left = [
      store.blob(running.id, "problem"),
      store.blob(running.id, "result"),
      store.events(running.id, 0, 9),
      store.list("ann", undefined, 9),
    ];
    expect(await Promise.all(left)).toEqual([undefined, undefined, [], []]);
  });

  it("respects the concurrency, and hands out again a job that was left unfinished", async () => {
    const records = await Promise.all([1, 2, 3, 4, 5].map(() => submit()));
    const seen = new Set();
    let [active, most] = [0, 0];
    const consumer = store.consume(2, async (id) => {
      most = Math.max(most, ++active);
      await new Promise((resolve) => setTimeout(resolve, 30));
      if (seen.has(id)) await apply(store, await store.record(id), finish(outcome("1")));
      seen.add(id);
      active--;
    });
    for (const { id } of records)
      await eventually(async () => expect((await store.record(id)).state).toBe("completed"));
    await consumer.close();
    expect(most).toBe(2);
  });
});
