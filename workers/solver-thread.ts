import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import { type Fault, faultOf, TaskError } from "./fault.ts";
import type { Notice, TaskInput, TaskName, TaskOutput } from "./tasks.ts";
import type { ThreadMessage } from "./thread.ts";

export interface ThreadSettings {
  readonly heapMebibytes: number;
  /** The thread's module, in place of the usual one. */
  readonly entry?: string;
}

/** A warm thread that runs one task at a time. Once it is killed or has crashed, it is of no more use. */
export class SolverThread {
  isAlive = true;
  private readonly worker: Worker;
  private readonly cancelFlag = new Int32Array(new SharedArrayBuffer(4));
  private listener: ((message: ThreadMessage) => void) | undefined;

  constructor({ heapMebibytes, entry = createRequire(import.meta.url).resolve("#thread") }: ThreadSettings) {
    this.worker = new Worker(entry, {
      workerData: this.cancelFlag,
      resourceLimits: { maxOldGenerationSizeMb: heapMebibytes },
    });
    this.worker.on("message", (message: ThreadMessage) => this.listener?.(message));
    this.worker.on("error", (error) => this.die(faultOf(error)));
    this.worker.on("exit", (code) =>
      this.die({ kind: "internal", message: `The solver's thread exited with ${code}.` }),
    );
  }

  /** Rejects with a TaskError. */
  run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    onNotice: (notice: Notice) => void = (): void => {},
  ): Promise<TaskOutput<Name>> {
    Atomics.store(this.cancelFlag, 0, 0);
    return new Promise((resolve, reject) => {
      this.listener = (message: ThreadMessage): void => {
        if (message.type === "done" || message.type === "failed") this.listener = undefined;
        if (message.type === "done") resolve(message.output as TaskOutput<Name>);
        else if (message.type === "failed") reject(new TaskError(message.fault));
        else onNotice(message);
      };
      this.worker.postMessage({ name, input });
    });
  }

  /** Asks the task to stop at its next checkpoint. */
  cancel(): void {
    Atomics.store(this.cancelFlag, 0, 1);
  }

  async kill(): Promise<void> {
    this.die({ kind: "stopped", message: "The thread was stopped." });
    await this.worker.terminate();
  }

  private die(fault: Fault): void {
    this.isAlive = false;
    this.listener?.({ type: "failed", fault });
  }
}
