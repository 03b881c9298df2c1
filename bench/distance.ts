import { readRequest } from "../src/solve/request.ts";
import { solve } from "../src/solve/solve.ts";
import { HOCK_SCHITTKOWSKI } from "./nonlinear-models.ts";

const TOLERANCES = [1e-2, 1e-4, 1e-6, 1e-8];
/** Below this both the estimate and the error are rounding, and so is the known solution. */
const FLOOR = 1e-14;

/** How often `report.distance` is within a factor of 10 of the true error, where the solution is known. */
export async function distance(): Promise<boolean> {
  for (const method of ["npasa", "barrier"]) {
    const ratios: number[] = [];
    for (const { model: problem, x: solution } of Object.values(HOCK_SCHITTKOWSKI)) {
      for (const tolerance of solution ? TOLERANCES : []) {
        const { x = [], report } = await solve(
          readRequest(Buffer.from(JSON.stringify({ problem })), { method, tolerance }),
        );
        const error = Math.hypot(...x.map((value, j) => value - (solution?.[j] ?? NaN)));
        ratios.push(Math.max(report.distance?.value ?? NaN, FLOOR) / Math.max(error, FLOOR));
      }
    }
    const within = (factor: number): number => ratios.filter((ratio) => ratio <= factor && ratio >= 1 / factor).length;
    console.log(
      `${method}: of ${ratios.length} answers, the estimate is within a factor of 10 on ${within(10)}, and of 2 on ${within(2)}`,
    );
  }
  return true;
}
