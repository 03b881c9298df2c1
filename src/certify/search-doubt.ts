import { quote } from "../input-error.ts";
import { largestEntries } from "../linalg/sparse.ts";
import { constraintName, type QuadraticProgram, variableName } from "../problems/program.ts";
import { limitPointedAt } from "./kkt.ts";
import { unitsOf } from "./units.ts";
import { brief } from "./wording.ts";

/** A branch-and-bound code drops coefficients, and overlooks costs, up to these sizes. */
const DROPPED = 1e-9;
const OVERLOOKED = 1e-7;
/** A number below this share of the largest beside it is taken for noise in the data. */
const NOISE = 1e-14;

/** Why the bound of a branch-and-bound search is not to be believed: it may have ignored a number that matters. */
export function doubtOnSearch(
  program: QuadraticProgram,
  x: Float64Array | undefined,
  tolerance: number,
): string | undefined {
  const { A, c, variables } = program;
  const units = unitsOf(program);
  const { inRow } = largestEntries(A);
  const doubt = (what: string, size: number): string =>
    `The search's bound is not used: ${what} is ${brief(size)}, too small for it to heed. Units that bring this nearer to 1 will help.`;
  for (let j = 0; j < c.length; j++) {
    const cost = Math.abs(c[j]);
    const room = x ? Math.abs(x[j] - limitPointedAt(variables, j, c[j])) : 0;
    if (cost <= OVERLOOKED && cost > NOISE * units.objective && cost * room > tolerance * units.objective)
      return doubt(`the cost of ${quote(variableName(program, j))}`, cost);
    const extent = Math.max(Math.abs(variables.lower[j]), Math.abs(variables.upper[j]));
    for (let p = A.start[j]; p < A.start[j + 1]; p++) {
      const size = Math.abs(A.value[p]);
      const i = A.index[p];
      if (size <= DROPPED && size > NOISE * inRow[i] && size * extent > tolerance * units.row[i])
        return doubt(
          `the coefficient of ${quote(variableName(program, j))} in ${quote(constraintName(program, i))}`,
          size,
        );
    }
  }
  return undefined;
}
