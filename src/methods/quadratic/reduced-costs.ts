import { withValidSigns } from "../../certify/kkt.ts";
import { addProduct, addTransposedProduct } from "../../linalg/sparse.ts";
import type { PrimalDualPoint, QuadraticProgram } from "../../problems/program.ts";

/** The point with its reduced costs as z, at the bounds for which `isActive` holds. */
export function withReducedCosts(
  program: QuadraticProgram,
  x: Float64Array,
  y: Float64Array,
  isActive: (j: number, slack: number) => boolean,
): PrimalDualPoint {
  const { lower, upper } = program.variables;
  const valid = withValidSigns(y, program.constraints);
  const z = program.c.slice();
  addProduct(z, 1, program.Q, x);
  addTransposedProduct(z, -1, program.A, valid);
  for (let j = 0; j < z.length; j++) if (!isActive(j, z[j] > 0 ? x[j] - lower[j] : upper[j] - x[j])) z[j] = 0;
  return { x, y: valid, z };
}
