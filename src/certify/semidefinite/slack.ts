import type { DenseMatrix } from "../../linalg/dense/matrix.ts";
import { addTransposedProduct } from "../../linalg/sparse.ts";
import { dot, normInf } from "../../linalg/vector.ts";
import {
  addEntries,
  type Lmi,
  type MatrixEntries,
  type SemidefiniteProgram,
} from "../../problems/semidefinite/problem.ts";
import { productWithTerms, ROUNDING } from "../evaluation.ts";
import { type Definiteness, factorizationRounding } from "./definiteness.ts";

/** Rounding is excused in sums of up to this many times an LMI's own data, as it is for linear rows. */
const EXCUSED_GROWTH = 1e8;

/** The values of all entries, and for each the sum of the magnitudes of what was added up. */
export interface EntryValues {
  readonly value: Float64Array;
  readonly terms: Float64Array;
}

/** How an LMI fares at a point. */
export interface Slack {
  readonly diagonal: Float64Array;
  /** Added to the diagonal, this makes the matrix positive semidefinite. Excused rounding is part of it. */
  readonly repair: Float64Array;
  /** Minus the least eigenvalue, where that is more than rounding. */
  readonly violation: number;
  readonly relative: number;
}

export function entriesAt({ F, constant }: MatrixEntries, x: Float64Array): EntryValues {
  const { value, terms } = productWithTerms(F, x);
  for (let k = 0; k < constant.length; k++) {
    value[k] += constant[k];
    terms[k] += Math.abs(constant[k]);
  }
  return { value, terms };
}

export function square(data: Float64Array, order: number): DenseMatrix {
  return { rows: order, columns: order, data };
}

export function matrixOf(lmi: Lmi, entries: MatrixEntries, values: Float64Array): Float64Array {
  const matrix = new Float64Array(lmi.order ** 2);
  addEntries(matrix, lmi, entries, values);
  return matrix;
}

export function diagonalOf(
  { order, first, end }: Lmi,
  { row, column }: MatrixEntries,
  values: Float64Array,
): Float64Array {
  const diagonal = new Float64Array(order);
  for (let k = first; k < end; k++) if (row[k] === column[k]) diagonal[row[k]] = values[k];
  return diagonal;
}

/** The values, with those that are at most `share` of their terms set to zero. Terms count up to `cap`. */
export function withoutNoise({ value, terms }: EntryValues, share: number, cap: number = Infinity): Float64Array {
  return value.map((entry, k) => (Math.abs(entry) <= share * Math.min(cap, terms[k]) ? 0 : entry));
}

/** The inequality v'S(x)v >= 0 that an LMI implies, as gradient'x + constant >= 0. */
export function cutAlong(
  { first, end }: Lmi,
  entries: MatrixEntries,
  v: Float64Array,
): { gradient: Float64Array; constant: number } {
  const { row, column, F } = entries;
  const weights = new Float64Array(F.rows);
  for (let k = first; k < end; k++) weights[k] = (row[k] === column[k] ? 1 : 2) * v[row[k]] * v[column[k]];
  const gradient = new Float64Array(F.columns);
  addTransposedProduct(gradient, 1, F, weights);
  return { gradient, constant: dot(weights, entries.constant) };
}

/**
 * A violation is measured as that of the linear row v'S(x)v >= 0, for the eigenvector v. So a point far from the
 * feasible set does not pass because a huge entry elsewhere makes the eigenvalue tiny.
 */
export function measureSlacks({ lmis, entries }: SemidefiniteProgram, at: EntryValues, test: Definiteness): Slack[] {
  const cap = EXCUSED_GROWTH * Math.max(1, normInf(entries.constant));
  const cleaned = withoutNoise(at, ROUNDING, cap);
  return lmis.map((lmi) => {
    const { order } = lmi;
    const S = matrixOf(lmi, entries, cleaned);
    const met = { diagonal: diagonalOf(lmi, entries, at.value), violation: 0, relative: 0 };
    if (test.holds(S, order)) return { ...met, repair: new Float64Array(order) };
    const rounding = diagonalOf(lmi, entries, at.terms).map(
      (terms) => factorizationRounding(order) * Math.min(cap, terms),
    );
    if (test.holds(S, order, (i) => rounding[i])) return { ...met, repair: rounding };
    for (let i = 0; i < order; i++) S[i * order + i] += rounding[i];
    const { value: violation, vector } = test.deficit(S, order);
    const { gradient, constant } = cutAlong(lmi, entries, vector);
    const relative = violation / Math.max(Math.min(1, normInf(gradient)), Math.abs(constant));
    return { ...met, repair: rounding.map((share) => share + violation), violation, relative };
  });
}
