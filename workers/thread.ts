import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { type Fault, faultOf } from "./fault.ts";
import { type Context, type Notice, TASKS, type TaskName } from "./tasks.ts";

export type ThreadMessage =
  Notice | { readonly type: "done"; readonly output: unknown } | { readonly type: "failed"; readonly fault: Fault };

const port = parentPort as MessagePort;
/** A busy thread gets no messages, so a cancel comes as a flag in shared memory. */
const cancelFlag: Int32Array = workerData;
const send = (message: ThreadMessage): void => port.postMessage(message);
const context: Context = { isCancelled: (): boolean => Atomics.load(cancelFlag, 0) !== 0, notify: send };

port.on("message", async ({ name, input }: { name: TaskName; input: never }) => {
  try {
    send({ type: "done", output: await TASKS[name](input, context) });
  } catch (error) {
    send({ type: "failed", fault: faultOf(error) });
  }
});
