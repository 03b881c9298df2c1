import { pino } from "pino";
import { startKarush } from "../../bench/chaos/processes.ts";
import { startService } from "../../src/cli/service.ts";
import { readSettings } from "../../src/settings.ts";
import { scratchFolder } from "./scratch.ts";

export { slowProblem } from "../../bench/chaos/load.ts";

const QUIET = { PORT: "0", LOG_LEVEL: "silent", WORKER_CONCURRENCY: "1", DRAIN_SECONDS: "0" };

export const tiny = { problem: { type: "linear", c: [1], lower: 2 } };

export function clientOf(url: string) {
  async function call(method: string, path: string, body?, headers = {}) {
    const raw =
      body === undefined || typeof body === "string" || body instanceof Uint8Array || body instanceof FormData;
    const response = await fetch(url + path, { method, headers, body: raw ? body : JSON.stringify(body) });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  async function* events(id: string, headers = {}) {
    const response = await fetch(`${url}/v1/jobs/${id}/events`, { headers });
    let pending = "";
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
      const blocks = (pending + text).split("\n\n");
      pending = blocks.pop();
      for (const block of blocks) {
        const fields = /^id: (\d+)\nevent: (\w+)\ndata: (.*)$/s.exec(block);
        if (fields) yield { id: Number(fields[1]), type: fields[2], data: JSON.parse(fields[3]) };
      }
    }
  }

  return {
    url,
    call,
    events,
    get: (path: string, headers?) => call("GET", path, undefined, headers),
    post: (path: string, body?, headers?) => call("POST", path, body, headers),
    async allEvents(id: string, headers = {}) {
      const all = [];
      for await (const event of events(id, headers)) all.push(event);
      return all;
    },
    async firstProgress(id: string) {
      for await (const event of events(id)) if (event.type === "progress") return event.data;
    },
  };
}

/** The API and a worker in the test's process, on an embedded store of their own. */
export async function serveHere(environment = {}) {
  const folder = scratchFolder();
  const settings = readSettings({ ...QUIET, DATA_DIR: folder.path, ...environment });
  const logged = [];
  const log = pino({ level: settings.LOG_LEVEL }, { write: (line) => logged.push(JSON.parse(line)) });
  const service = await startService(settings, { api: true, worker: true }, log);
  return { ...clientOf(service.url), logged, close: () => service.close().then(folder.remove) };
}

/** The built command, as a process of its own. */
export async function spawnKarush(args: string[], environment = {}) {
  const program = await startKarush(args, { ...QUIET, ...environment });
  return {
    ...clientOf(program.url),
    pid: program.child.pid,
    exited: program.exited,
    output: () => program.output,
    stop: (signal: NodeJS.Signals = "SIGTERM") => program.stop(signal),
  };
}
