import type { Tape } from "../../expressions/tape.ts";
import { isPositiveSemidefinite } from "../../linalg/semidefinite.ts";
import { nonzeros } from "../../linalg/sparse.ts";
import type { Program, QuadraticProgram } from "../program.ts";
import type { Facts } from "../structure.ts";

/** The box over which a constraint must hold. */
export interface IndexSet {
  readonly names: readonly string[];
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/**
 * The slack z(s) = a(s)'x - b(s) must not be negative for any s of the set. A `forAll` constraint is one such family
 * for each of its limits and each branch of its abs, max and min.
 */
export interface RowFamily {
  /** The constraint that it belongs to. */
  readonly constraint: number;
  /** 1 if it stands for the lower limit, and -1 for the upper. */
  readonly side: 1 | -1;
  readonly set: IndexSet;
  /** The variables that occur in it. */
  readonly columns: Int32Array;
  /** In the indices alone. Its outputs are a(s) at `columns`, and then b(s). */
  readonly tape: Tape;
}

/** A semi-infinite program whose constraints are linear in x and whose objective is convex and at most quadratic. */
export interface LinearForm {
  /** The objective and the ordinary constraints. Variables and rows that stand for their kinks come last. */
  readonly finite: QuadraticProgram;
  /** For each of the model's own rows in `finite`, its place among all constraints. */
  readonly places: Int32Array;
  readonly families: readonly RowFamily[];
  /** Takes the model's variables to those of `finite`. */
  extend(x: Float64Array): Float64Array;
}

/** `constraints` lists the ordinary and the `forAll` constraints together, as they were declared. */
export interface SemiInfiniteProgram extends Program {
  readonly kind: "semi-infinite";
  /** Where there is no such form, a clause that says why. */
  readonly form: LinearForm | string;
}

export function semiInfiniteFacts({ form }: SemiInfiniteProgram): Facts {
  if (typeof form === "string") return { convex: false, nonzeros: 0 };
  return {
    convex: isPositiveSemidefinite(form.finite.Q),
    nonzeros: form.families.reduce((sum, { columns }) => sum + columns.length, nonzeros(form.finite.A)),
  };
}
