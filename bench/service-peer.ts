import { Worker } from "bullmq";
import { Redis } from "ioredis";

// The peer of `npm run bench -- service`: a BullMQ worker that does nothing, in a process of its own.
const [url, concurrency] = process.argv.slice(2);
const connection = new Redis(url, { maxRetriesPerRequest: null });
await new Worker("bare", async ({ data }) => data, { connection, concurrency: Number(concurrency) }).waitUntilReady();
console.log("ready");
