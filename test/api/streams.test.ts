import { once } from "node:events";
import { get } from "node:http";
import { pino } from "pino";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { buildApp } from "../../src/api/app.ts";
import { advance, apply, finish, start } from "../../src/jobs/life-cycle.ts";
import { openStore } from "../../src/jobs/open.ts";
import { readSettings } from "../../src/settings.ts";
import { eventually } from "../support/cluster.ts";
import { scratchFolder } from "../support/scratch.ts";
import { clientOf, tiny } from "../support/service.ts";

// The test plays the worker, so it decides when each event happens.
describe("an event stream", () => {
  let folder;
  let store;
  let app;
  let api;
  let record;
  const step = async (transition) => (record = await apply(store, record, transition));
  const progress = (iteration) => step(advance(1, [JSON.stringify({ iteration })]));
  const end = (result) =>
    step(finish({ status: "optimal", method: "auto", result: Buffer.from(JSON.stringify(result)) }));
  const open = async () => (await once(get(`${api.url}/v1/jobs/${record.id}/events`, { agent: false }), "response"))[0];

  beforeEach(async () => {
    folder = scratchFolder();
    const settings = readSettings({ DATA_DIR: folder.path, HEARTBEAT_SECONDS: "0.05", STALL_SECONDS: "1.5" });
    const log = pino({ level: "silent" });
    store = await openStore(settings, log);
    app = await buildApp(store, settings, log);
    api = clientOf(await app.listen({ host: "127.0.0.1", port: 0 }));
    record = await store.record((await api.post("/v1/jobs", tiny)).body.id);
    await step(start(3, "test"));
  });
  afterEach(async () => {
    await app.close();
    await store.close().then(folder.remove);
  });

  it("resumes after any break with no gap or repeat, and carries a long result whole", async () => {
    const seen = [];
    for (let iteration = 1; iteration <= 4; iteration++) {
      await progress(iteration);
      const stream = api.events(record.id, { "last-event-id": `${seen.at(-1)?.id ?? 0}` });
      seen.push((await stream.next()).value);
      await stream.return();
    }
    const rest = api.allEvents(record.id, { "last-event-id": `${seen.at(-1).id}` });
    const result = { name: "é".repeat(400_000) };
    await end(result);
    seen.push(...(await rest));
    expect(seen.map(({ id }) => id)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
    expect(seen.at(-1).data.name === result.name).toBe(true);
  });

  it("has heartbeats, and lets go of a client that vanishes", async () => {
    const watch = store.watch.bind(store);
    const released = vi.fn();
    store.watch = (...args) => released.mockImplementation(watch(...args));
    const response = await open();
    let text = "";
    response.on("data", (chunk) => (text += chunk));
    await eventually(() => expect(text).toMatch(/(: heartbeat\n\n){2}/));
    expect(released).not.toHaveBeenCalled();
    response.destroy();
    await eventually(() => expect(released).toHaveBeenCalledOnce());
  });

  it("reads no further than a stalled client has taken, and then drops it", async () => {
    await end("x".repeat(64 * 2 ** 20));
    const blob = store.blob.bind(store);
    let bytesRead = 0;
    store.blob = async (...args) => {
      const bytes = await blob(...args);
      bytesRead += bytes.length;
      return bytes;
    };
    const connected = once(app.server, "connection");
    const response = (await open()).on("error", () => {});
    const [socket] = await connected;
    await eventually(() => expect(socket.destroyed).toBe(true));
    response.destroy();
    // The system's socket buffers take the first few MiB.
    expect(bytesRead).toBeLessThan(32 * 2 ** 20);
  });
});
