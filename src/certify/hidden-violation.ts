import { quote } from "../input-error.ts";
import { largestEntries } from "../linalg/sparse.ts";
import { clip, clipped } from "../linalg/vector.ts";
import { rangesOf } from "../problems/convexity.ts";
import { type AlgebraicProgram, constraintName, type Limits } from "../problems/program.ts";
import { type Evaluation, evaluate } from "./evaluation.ts";
import { primalResidual } from "./kkt.ts";
import { brief, nameOf } from "./wording.ts";

/** A move of this share of a value is rounding. */
const NO_MOVE = 1e-13;
/** Rounding excuses no violation beyond this share of a row's limit and of its largest coefficient, and of 1. */
const GROSS = 0.1;

/** A clause on why a point that passes the feasibility test does not count as feasible, if it does not. */
export function hiddenViolation(
  program: AlgebraicProgram,
  x: Float64Array,
  at: Evaluation,
  tolerance: number,
): string | undefined {
  return grossViolation(program, at, tolerance) ?? violationOnceSettled(program, x, at, tolerance);
}

/** Far enough out, rounding would excuse x - y >= 1 together with x - y <= 0. */
function grossViolation(program: AlgebraicProgram, at: Evaluation, tolerance: number): string | undefined {
  const { lower, upper } = program.constraints;
  const share = Math.max(GROSS, tolerance);
  let coefficients: Float64Array | undefined;
  for (let i = 0; i < at.rows.length; i++) {
    const limit = clip(at.rows[i], lower[i], upper[i]);
    const violation = Math.abs(at.rows[i] - limit);
    if (violation <= share * Math.max(1, Math.abs(limit))) continue;
    coefficients ??= largestEntries(at.jacobian).inRow;
    if (violation > share * coefficients[i])
      return `${quote(constraintName(program, i))} is off by ${brief(violation)}, at a point too large for rounding to tell`;
  }
  return undefined;
}

/**
 * A variable that misses a bound or a whole number by 1e-9 may do real work, through a coefficient of 1e9 or from the
 * far side of a pole. So the point must still be nearly as good once such variables are put where they belong.
 */
function violationOnceSettled(
  program: AlgebraicProgram,
  x: Float64Array,
  at: Evaluation,
  tolerance: number,
): string | undefined {
  const settled = settledPoint(program, x);
  let hasMoved = false;
  for (let j = 0; j < x.length; j++) hasMoved ||= !(Math.abs(settled[j] - x[j]) <= NO_MOVE * Math.abs(settled[j]));
  if (!hasMoved) return undefined;
  const there = evaluate(program, settled);
  const { relative, worst } = primalResidual(program, settled, there);
  // The Jacobian of `at` is shared with that evaluation.
  if (program.kind === "nonlinear") evaluate(program, x);
  const allowed = Math.sqrt(tolerance);
  const once = "once the variables meet their bounds and whole values exactly";
  if (worst && relative > allowed) return `${quote(nameOf(program, worst))} is violated ${once}`;
  return there.objective - at.objective <= allowed * at.objectiveScale ? undefined : `the objective is worse ${once}`;
}

function settledPoint(program: AlgebraicProgram, x: Float64Array): Float64Array {
  const { lower, upper } = boxOf(program);
  const settled = clipped(x, lower, upper);
  for (const range of program.semicontinuous) {
    const j = range.variable;
    const inRange = clip(x[j], range.lower, range.upper);
    settled[j] = Math.abs(x[j]) < Math.abs(x[j] - inRange) ? 0 : inRange;
  }
  for (const j of program.integer) settled[j] = Math.round(x[j]);
  return settled;
}

/** The bounds, tightened by the rows of one entry as far as those agree with them. */
function boxOf(program: AlgebraicProgram): Limits {
  if (program.kind === "nonlinear") return { lower: rangesOf(program).low, upper: rangesOf(program).high };
  const { A, variables, constraints } = program;
  const [lower, upper] = [variables.lower.slice(), variables.upper.slice()];
  const entries = new Int32Array(A.rows);
  for (let p = 0; p < A.start[A.columns]; p++) entries[A.index[p]]++;
  for (let j = 0; j < A.columns; j++) {
    for (let p = A.start[j]; p < A.start[j + 1]; p++) {
      const i = A.index[p];
      if (entries[i] > 1 || A.value[p] === 0) continue;
      const from = constraints.lower[i] / A.value[p];
      const to = constraints.upper[i] / A.value[p];
      lower[j] = clip(Math.min(from, to), lower[j], upper[j]);
      upper[j] = clip(Math.max(from, to), lower[j], upper[j]);
    }
  }
  return { lower, upper };
}
