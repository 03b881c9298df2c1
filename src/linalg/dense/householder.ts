import { addRun, dotOfRuns } from "./matrix.ts";

/**
 * Turns a run into the reflection I - tau v v' that maps it onto its entry `pivot`, which is its first or its last.
 * The run becomes v, with v = 1 at the pivot. Returns tau and the value that the pivot takes under the reflection.
 */
export function makeReflection(
  data: Float64Array,
  from: number,
  length: number,
  pivot: number,
): { tau: number; image: number } {
  const head = data[pivot];
  data[pivot] = 0;
  const tail = lengthOfRun(data, from, length);
  if (tail === 0) {
    data[pivot] = 1;
    return { tau: 0, image: head };
  }
  const image = (head > 0 ? -1 : 1) * Math.hypot(head, tail);
  for (let p = from; p < from + length; p++) data[p] /= head - image;
  data[pivot] = 1;
  return { tau: (image - head) / image, image };
}

/** Applies I - tau v v' to a run of x. */
export function reflect(
  x: Float64Array,
  xFrom: number,
  tau: number,
  v: Float64Array,
  vFrom: number,
  length: number,
): void {
  if (tau !== 0) addRun(x, xFrom, -tau * dotOfRuns(x, xFrom, v, vFrom, length), v, vFrom, length);
}

/** The Euclidean length of a run, also where its squares would overflow or vanish. */
export function lengthOfRun(data: Float64Array, from: number, length: number): number {
  const squares = dotOfRuns(data, from, data, from, length);
  if (squares > 1e-280 && squares < 1e280) return Math.sqrt(squares);
  let largest = 0;
  for (let p = from; p < from + length; p++) largest = Math.max(largest, Math.abs(data[p]));
  if (largest === 0) return 0;
  let sum = 0;
  for (let p = from; p < from + length; p++) sum += (data[p] / largest) ** 2;
  return largest * Math.sqrt(sum);
}
