import type { AlgebraicProgram, PrimalDualPoint } from "../problems/program.ts";
import type { Evaluation } from "./evaluation.ts";
import type { Report } from "./report.ts";

export class SecondOrder {
  readonly point: PrimalDualPoint;

  constructor(_program: AlgebraicProgram, point: PrimalDualPoint, _at: Evaluation, _tolerance: number) {
    this.point = point;
  }

  curvature(): NonNullable<Report["secondOrder"]> & { escape?: Float64Array } {
    return { verdict: "not_tested" };
  }

  distance(): Report["distance"] {
    return undefined;
  }
}
