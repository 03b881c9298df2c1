import type { AlgebraicProgram, PrimalDualPoint } from "../problems/program.ts";
import type { Evaluation } from "./evaluation.ts";
import type { Report } from "./report.ts";

export function distanceBound(
  _program: AlgebraicProgram,
  _point: PrimalDualPoint,
  _at: Evaluation,
): Report["distance"] {
  return undefined;
}
