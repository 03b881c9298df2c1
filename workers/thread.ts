import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { type Fault, faultOf } from "./fault.ts";
import { type Context, type Notice, TASKS, type TaskName } from "./tasks.ts";

export type ThreadMessage =
  Notice | { readonly type: "done"; readonly output: unknown } | { readonly type: "failed"; readonly fault: Fault };

const port = parentPort as MessagePort;
/** A busy thread gets no messages, so a cancel comes as a flag in shared memory. */
const cancelFlag: Int32Array = workerData;
/** Most solves are over in a moment. Their progress is held back, and leaves in one message with their end. */
const HOLD_MILLISECONDS = 10;
let held: ThreadMessage[] = [];
let holdUntil = 0;

function send(...messages: ThreadMessage[]): void {
  port.postMessage([...held, ...messages]);
  held = [];
}

const context: Context = {
  isCancelled(): boolean {
    if (held.length > 0 && performance.now() > holdUntil) send();
    return Atomics.load(cancelFlag, 0) !== 0;
  },
  notify(notice: Notice): void {
    if (notice.type === "progress" && performance.now() <= holdUntil) held.push(notice);
    else send(notice);
  },
};

port.on("message", async ({ name, input }: { name: TaskName; input: never }) => {
  holdUntil = performance.now() + HOLD_MILLISECONDS;
  try {
    send({ type: "done", output: await TASKS[name](input, context) });
  } catch (error) {
    send({ type: "failed", fault: faultOf(error) });
  }
});
