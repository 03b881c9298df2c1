import { isMainThread } from "node:worker_threads";

// Loaded with --import into a process that is measured. It answers each message with its memory after a collection.
if (isMainThread) {
  process.on("message", () => {
    globalThis.gc?.();
    const { heapUsed, external, rss } = process.memoryUsage();
    process.send?.({ live: heapUsed + external, resident: rss });
  });
}
