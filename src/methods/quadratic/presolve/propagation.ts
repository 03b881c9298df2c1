import { nonzeros, type SparseMatrix, transpose } from "../../../linalg/sparse.ts";
import type { QuadraticProgram } from "../../../problems/program.ts";

/** The search ends after so many visits to each entry of A, on average. */
const EFFORT = 4;
/** A bound is replaced only by one that cuts off this share of the range. */
const GAIN = 0.05;

/** Row `row`, at its lower (side 1) or upper (side -1) limit, gave a bound: slot 2j is x[j]'s lower, 2j + 1 its upper. */
interface Deduction {
  readonly row: number;
  readonly side: number;
  readonly slot: number;
  readonly entry: number;
}

/**
 * Looks for infeasibility by letting each row tighten its variables' bounds in turn. Many real conflicts are such a
 * chain. If some row cannot be met, the chain is undone backwards into a Farkas ray, which the caller must verify.
 */
export function conflictByPropagation({ A, variables, constraints }: QuadraticProgram): Float64Array | undefined {
  const byRow = transpose(A);
  const { start, index, value } = byRow;
  const bounds = new Float64Array(2 * A.columns);
  for (let j = 0; j < A.columns; j++) {
    bounds[2 * j] = variables.lower[j];
    bounds[2 * j + 1] = variables.upper[j];
  }
  const deductions: Deduction[] = [];
  const queue = Array.from({ length: A.rows }, (_, i) => i);
  const isQueued = new Uint8Array(A.rows).fill(1);
  for (let next = 0, effort = EFFORT * nonzeros(A) + 1000; next < queue.length && effort > 0; next++) {
    const row = queue[next];
    isQueued[row] = 0;
    effort -= start[row + 1] - start[row];
    for (let side = 1; side >= -1; side -= 2) {
      // side * row >= need, and `most` is the most that its terms with finite bounds can give.
      const need = side > 0 ? constraints.lower[row] : -constraints.upper[row];
      if (need === -Infinity) continue;
      let most = 0;
      let terms = Math.abs(need);
      let open = 0;
      for (let p = start[row]; p < start[row + 1] && open < 2; p++) {
        const term = side * value[p] * bounds[2 * index[p] + (side * value[p] > 0 ? 1 : 0)];
        if (term === Infinity) open++;
        else {
          most += term;
          terms += Math.abs(term);
        }
      }
      if (open === 0 && need - most > 1e-7 * (1 + terms)) return rayOf(byRow, deductions, row, side);
      for (let p = start[row]; p < start[row + 1] && open < 2; p++) {
        const entry = side * value[p];
        const j = index[p];
        const far = bounds[2 * j + (entry > 0 ? 1 : 0)];
        if (open === 1 && Number.isFinite(far)) continue;
        const slot = 2 * j + (entry > 0 ? 0 : 1);
        const implied = (need - most) / entry + (open === 1 ? 0 : far);
        const gain = (entry > 0 ? 1 : -1) * (implied - bounds[slot]);
        const range = Math.min(bounds[2 * j + 1] - bounds[2 * j], 1 + Math.abs(implied));
        if (!(gain > GAIN * range + 1e-9 * (1 + terms / Math.abs(entry)))) continue;
        bounds[slot] = implied;
        deductions.push({ row, side, slot, entry });
        for (let q = A.start[j]; q < A.start[j + 1]; q++) {
          if (!isQueued[A.index[q]] && A.index[q] !== row) queue.push(A.index[q]);
          if (A.index[q] !== row) isQueued[A.index[q]] = 1;
        }
      }
    }
  }
  return undefined;
}

/** Latest first, each deduced bound that the proof leans on is replaced by its row and the bounds that gave it. */
function rayOf(
  { rows: n, columns: m, start, index, value }: SparseMatrix,
  deductions: readonly Deduction[],
  row: number,
  side: number,
): Float64Array {
  const y = new Float64Array(m);
  const leaning = new Float64Array(2 * n);
  const addRow = (i: number, weight: number, except: number): void => {
    y[i] += weight;
    for (let p = start[i]; p < start[i + 1]; p++) {
      if (index[p] !== except) leaning[2 * index[p] + (weight * value[p] > 0 ? 1 : 0)] += Math.abs(weight * value[p]);
    }
  };
  addRow(row, side, -1);
  for (const step of deductions.toReversed()) {
    const weight = leaning[step.slot] / Math.abs(step.entry);
    leaning[step.slot] = 0;
    if (weight > 0) addRow(step.row, step.side * weight, step.slot >> 1);
  }
  return y;
}
