import { IndefiniteSystem } from "../linalg/indefinite-system.ts";
import { SaddleSystem } from "../linalg/saddle-system.ts";
import { isPositiveSemidefinite } from "../linalg/semidefinite.ts";
import {
  addProduct,
  addTransposedProduct,
  diagonalOf,
  largestEntries,
  type SparseMatrix,
  submatrix,
} from "../linalg/sparse.ts";
import { allFinite, EPSILON, norm2, normInf, positionsWhere, scaled } from "../linalg/vector.ts";
import type { AlgebraicProgram, Limits, PrimalDualPoint } from "../problems/program.ts";
import type { Evaluation } from "./evaluation.ts";
import { lagrangianHessian } from "./nonlinear-evaluation.ts";
import type { Report } from "./report.ts";
import { unitsOf } from "./units.ts";

type Solver = (rhs: Float64Array, solution: Float64Array) => void;

/**
 * The KKT equations of a point's active set, in which a limit is active if it is violated or its price exceeds its
 * slack. They are factored at their first use.
 */
export class Face {
  readonly program: AlgebraicProgram;
  readonly point: PrimalDualPoint;
  readonly at: Evaluation;
  /** The variables with no active bound, and the active rows. */
  readonly free: Int32Array;
  readonly active: Int32Array;
  /** The rows' multipliers, with zeros for the rows that are not active. */
  readonly prices: Float64Array;
  /** The moves that put the other variables, and those rows, on their limits. */
  private readonly step: Float64Array;
  private readonly shortfall: Float64Array;
  private readonly H: SparseMatrix;
  private factored: { solver: Solver | undefined } | undefined;

  constructor(program: AlgebraicProgram, point: PrimalDualPoint, at: Evaluation) {
    const { x, y, z } = point;
    const step = activeShifts(program.variables, x, z);
    const shortfall = activeShifts(program.constraints, at.rows, y);
    this.program = program;
    this.point = point;
    this.at = at;
    this.free = positionsWhere(x.length, (j) => Number.isNaN(step[j]));
    this.active = positionsWhere(y.length, (i) => !Number.isNaN(shortfall[i]));
    this.prices = new Float64Array(y.length);
    for (let k = 0; k < this.active.length; k++) this.prices[this.active[k]] = y[this.active[k]];
    for (let k = 0; k < this.free.length; k++) step[this.free[k]] = 0;
    this.step = step;
    this.shortfall = shortfall;
    this.H = lagrangianHessian(program, point);
  }

  /** The length of one Newton step. Where the solution is not unique, the step goes to a near one. */
  distance(): Report["distance"] {
    const { at, step } = this;
    const descent = scaled(at.gradient, -1);
    addTransposedProduct(descent, 1, at.jacobian, this.prices);
    addProduct(descent, -1, this.H, step);
    const shortfall = this.shortfall.slice();
    addProduct(shortfall, -1, at.jacobian, step);
    const move = this.newtonStep(descent, shortfall);
    if (!move) return undefined;
    const value = Math.max(Math.hypot(norm2(step), norm2(move)), (EPSILON / 2) * norm2(this.point.x));
    return { value, kind: "estimate" };
  }

  /** The move of the free variables that answers a force and changes the active rows by `shortfall`, or else keeps them. */
  newtonStep(force: Float64Array, shortfall?: Float64Array): Float64Array | undefined {
    const { free, active } = this;
    const rhs = new Float64Array(free.length + active.length);
    for (let k = 0; k < free.length; k++) rhs[k] = force[free[k]];
    for (let k = 0; shortfall && k < active.length; k++) rhs[free.length + k] = shortfall[active[k]];
    const move = new Float64Array(force.length);
    if (free.length === 0 || !(normInf(rhs) > 0)) return move;
    this.factored ??= { solver: this.factorize() };
    if (!this.factored.solver) return undefined;
    const solution = new Float64Array(rhs.length);
    this.factored.solver(rhs, solution);
    for (let k = 0; k < free.length; k++) move[free[k]] = solution[k];
    return allFinite(solution) ? move : undefined;
  }

  /** There is no solver where the Hessian is indefinite on the face. */
  private factorize(): Solver | undefined {
    const { program, at, free, active } = this;
    const [H, J] = [submatrix(this.H, free, free), submatrix(at.jacobian, active, free)];
    const [diagonal, largest] = [diagonalOf(H), largestEntries(H).inColumn];
    const isConvex = program.kind === "quadratic" && isPositiveSemidefinite(program.Q);
    const system = isConvex ? new SaddleSystem(H, J) : new IndefiniteSystem(H, J);
    // Along a flat direction there is no Newton step. The weight stands in for the curvature, and keeps the step short.
    const flat =
      (1e-6 * Math.max(normInf(at.gradient), unitsOf(program).objective)) / Math.max(1, normInf(this.point.x));
    for (let k = 0; k < free.length; k++)
      system.columnDiagonal[k] = 1e-12 * (diagonal[k] > 0 ? diagonal[k] : largest[k]) || flat;
    if (system instanceof SaddleSystem)
      system.factorize(0, system.isNormal ? 0 : 1e-10, { tiny: 1e-13, replacement: 1e30, forceSigns: true });
    else if (system.factorize(1e-13).negative > 0) return undefined;
    return (rhs, solution) => system.solve(rhs, solution, 1e-3 * (isConvex ? norm2(rhs) : 1), 2);
  }
}

/** The move that puts each active value on its limit, and NaN for the others. */
function activeShifts({ lower, upper }: Limits, values: Float64Array, prices: Float64Array): Float64Array {
  const shifts = new Float64Array(values.length);
  for (let k = 0; k < values.length; k++) {
    if (values[k] - lower[k] <= Math.max(0, prices[k]) || lower[k] === upper[k]) shifts[k] = lower[k] - values[k];
    else shifts[k] = upper[k] - values[k] <= Math.max(0, -prices[k]) ? upper[k] - values[k] : NaN;
  }
  return shifts;
}
