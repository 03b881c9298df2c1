import { clip } from "../linalg/vector.ts";
import type { Program } from "../problems/program.ts";
import { Residual } from "./kkt.ts";

/** How far the integer and the semi-continuous variables are from a value that they may take. */
export function integralityResidual({ integer, semicontinuous }: Program, x: Float64Array): Residual {
  const residual = new Residual();
  for (const j of integer) {
    const distance = Math.abs(x[j] - Math.round(x[j]));
    residual.record(distance, distance, "variable", j);
  }
  for (const { variable: j, lower, upper } of semicontinuous) {
    const distance = Math.min(Math.abs(x[j]), lower > upper ? Infinity : Math.abs(x[j] - clip(x[j], lower, upper)));
    residual.record(distance, distance / Math.max(1, Math.abs(x[j])), "variable", j);
  }
  return residual;
}
