import { type Settings, solveLimits } from "../src/settings.ts";
import type { Parameters, SolveLimits } from "../src/solve/request.ts";
import { faultOf, TaskError } from "./fault.ts";
import { ThreadPool } from "./pool.ts";
import type { Input, TaskName, TaskOutput } from "./tasks.ts";

const LARGE_BODY_BYTES = 2 ** 20;
const QUICK_MILLISECONDS = 1000;

function isLarge(body: Uint8Array): boolean {
  if (body.length > LARGE_BODY_BYTES) return true;
  // Gzip ends with the size of its content.
  const isGzip = body.length > 4 && body[0] === 0x1f && body[1] === 0x8b;
  return isGzip && new DataView(body.buffer, body.byteOffset).getUint32(body.length - 4, true) > LARGE_BODY_BYTES;
}

/**
 * The API's threads, which read bodies. Long work has a thread of its own, so that short work never waits behind it.
 * A small body that turns out to be long work, such as a model that expands, starts again there.
 */
export class Intake {
  private readonly quick: ThreadPool;
  private readonly slow: ThreadPool;
  private readonly limits: SolveLimits;
  private readonly maxSeconds: number;

  constructor(settings: Settings) {
    const thread = { heapMebibytes: settings.JOB_MEMORY_MB };
    this.quick = new ThreadPool(2, 1, thread);
    this.slow = new ThreadPool(1, 0, thread);
    this.limits = solveLimits(settings);
    this.maxSeconds = settings.MAX_READ_SECONDS;
  }

  async run<Name extends Exclude<TaskName, "solve">>(
    name: Name,
    body: Uint8Array,
    parameters: Parameters = {},
    more: Pick<Input, "variables" | "maxJobs" | "result"> = {},
  ): Promise<TaskOutput<Name>> {
    const input = { body, parameters, limits: this.limits, ...more };
    for (const pool of isLarge(body) ? [this.slow] : [this.quick, this.slow]) {
      try {
        return await pool.use<TaskOutput<Name>>((thread): Promise<TaskOutput<Name>> => {
          const kill = setTimeout(() => void thread.kill(), 1000 * this.maxSeconds);
          const move = pool === this.quick ? setTimeout(() => thread.cancel(), QUICK_MILLISECONDS) : undefined;
          return thread.run(name, input).finally(() => {
            clearTimeout(kill);
            clearTimeout(move);
          });
        });
      } catch (error) {
        if (faultOf(error).kind !== "stopped") throw error;
      }
    }
    throw new TaskError({
      kind: "too_large",
      message: `The request took more than ${this.maxSeconds} seconds to read.`,
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.quick.close(), this.slow.close()]);
  }
}
