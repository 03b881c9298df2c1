import { EPSILON } from "../linalg/vector.ts";
import { Op, type Tape } from "./tape.ts";

/**
 * A sum of a model's numbers, or zero if it is only what rounding leaves of 0.1 + 0.2 - 0.3. Kept as a coefficient, that
 * speck would make a model infeasible or unbounded. `magnitude` is the sum of the terms' magnitudes.
 */
export function unlessRounding(sum: number, magnitude: number): number {
  return Math.abs(sum) < 2 * EPSILON * magnitude && !Number.isInteger(sum) ? 0 : sum;
}

export function differenceOfData(a: number, b: number): number {
  return unlessRounding(a - b, Math.abs(a) + Math.abs(b));
}

/**
 * The tape whose affine outputs have, as coefficients, the magnitudes of what is added up for this one's. There is none
 * if no sum holds another, for then nothing is left to add up.
 */
export function magnitudeTape(tape: Tape): Tape | undefined {
  const { op, first, argument, weight } = tape;
  for (let v = tape.variables; v < op.length; v++) {
    for (let e = first[v]; op[v] === Op.Sum && e < first[v + 1]; e++)
      if (op[argument[e]] === Op.Sum) return { ...tape, weight: weight.map(Math.abs) };
  }
  return undefined;
}
