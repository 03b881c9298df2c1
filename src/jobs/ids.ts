import { createHash, randomFillSync } from "node:crypto";
import { LARGEST_BATCH } from "../settings.ts";

const STAMP_DIGITS = 14;
const SIZE_DIGITS = 4;
const RANDOM_BYTES = 16;

let lastStamp = 0;
/** Random bytes are drawn for many ids at once, which costs little more than for one. */
const random = Buffer.alloc(128 * RANDOM_BYTES);
let randomUsed = random.length;

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, "0");
}

/** Ids sort by age, and end in 128 random bits. The `count` stamps from this one on are not given out again. */
function newId(count: number): string {
  const stamp = Math.max(lastStamp + 1, Date.now() * 256);
  lastStamp = stamp + count - 1;
  if (randomUsed === random.length) {
    randomFillSync(random);
    randomUsed = 0;
  }
  randomUsed += RANDOM_BYTES;
  return hex(stamp, STAMP_DIGITS) + random.toString("hex", randomUsed - RANDOM_BYTES, randomUsed);
}

export function newJobId(): string {
  return newId(1);
}

export function isJobId(text: string): boolean {
  return /^[0-9a-f]{46}$/.test(text);
}

/** A batch is not stored: its id ends in its size, and the ids of its jobs follow from it. */
export function newBatchId(size: number): string {
  return newId(size) + hex(size, SIZE_DIGITS);
}

/** In the order of submission. Text that is no batch's id has no jobs. */
export function jobIdsOf(batchId: string): string[] {
  const size = Number.parseInt(batchId.slice(-SIZE_DIGITS), 16);
  if (!isJobId(batchId.slice(0, -SIZE_DIGITS)) || !(size <= LARGEST_BATCH)) return [];
  const stamp = Number.parseInt(batchId.slice(0, STAMP_DIGITS), 16);
  return Array.from(
    { length: size },
    (_, k) => hex(stamp + k, STAMP_DIGITS) + createHash("sha256").update(`${batchId} ${k}`).digest("hex").slice(0, 32),
  );
}
