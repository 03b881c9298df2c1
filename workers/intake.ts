import { type Settings, solveLimits } from "../src/settings.ts";
import type { Parameters, SolveLimits } from "../src/solve/request.ts";
import { TaskError } from "./fault.ts";
import { ThreadPool } from "./pool.ts";
import type { TaskOutput } from "./tasks.ts";

const LARGE_BODY_BYTES = 2 ** 20;
const MAX_SECONDS = 120;

/** The API's threads, which read bodies. Large bodies have their own, so that small ones never wait behind them. */
export class Intake {
  private readonly small: ThreadPool;
  private readonly large: ThreadPool;
  private readonly limits: SolveLimits;

  constructor(settings: Settings) {
    const thread = { heapMebibytes: settings.JOB_MEMORY_MB };
    this.small = new ThreadPool(2, 1, thread);
    this.large = new ThreadPool(1, 0, thread);
    this.limits = solveLimits(settings);
  }

  run<Name extends "validate" | "start" | "inspect" | "check">(
    name: Name,
    body: Uint8Array,
    parameters: Parameters,
    variables?: number,
  ): Promise<TaskOutput<Name>> {
    return (body.length > LARGE_BODY_BYTES ? this.large : this.small).use<TaskOutput<Name>>(
      async (thread): Promise<TaskOutput<Name>> => {
        const timer = setTimeout(() => void thread.kill(), 1000 * MAX_SECONDS);
        try {
          return await thread.run(name, { body, parameters, limits: this.limits, variables });
        } catch (error) {
          if (!(error instanceof TaskError) || error.fault.kind !== "stopped") throw error;
          throw new TaskError({
            kind: "too_large",
            message: `The request took more than ${MAX_SECONDS} seconds to read.`,
          });
        } finally {
          clearTimeout(timer);
        }
      },
    );
  }

  async close(): Promise<void> {
    await Promise.all([this.small.close(), this.large.close()]);
  }
}
