import { Hessian } from "../expressions/hessian.ts";
import { withoutZeros } from "../expressions/polynomial.ts";
import { Op } from "../expressions/tape.ts";
import { ifAffordable } from "../linalg/budget.ts";
import { IndefiniteSystem } from "../linalg/indefinite-system.ts";
import { remembered } from "../linalg/remembered.ts";
import { SaddleSystem } from "../linalg/saddle-system.ts";
import { isPositiveSemidefinite } from "../linalg/semidefinite.ts";
import {
  addProduct,
  addTransposedProduct,
  largestEntries,
  product,
  type SparseMatrix,
  submatrix,
} from "../linalg/sparse.ts";
import {
  allFinite,
  clip,
  clipped,
  dot,
  EPSILON,
  gathered,
  joined,
  norm2,
  normInf,
  positionsWhere,
  scaled,
} from "../linalg/vector.ts";
import type { AlgebraicProgram, Limits, NonlinearProgram, PrimalDualPoint } from "../problems/program.ts";
import { type Evaluation, evaluate } from "./evaluation.ts";
import { Binding, findNegativeCurvature } from "./negative-curvature.ts";
import { checkerFunctions } from "./nonlinear-evaluation.ts";
import type { Report } from "./report.ts";
import { unitsOf } from "./units.ts";

export const hessianOf = remembered(
  (program: NonlinearProgram): Hessian => new Hessian(checkerFunctions(program).evaluator),
);

/** What the Hessian of the Lagrangian says of a point. */
export class SecondOrder {
  private readonly program: AlgebraicProgram;
  private readonly point: PrimalDualPoint;
  private readonly at: Evaluation;
  private readonly tolerance: number;

  constructor(program: AlgebraicProgram, point: PrimalDualPoint, at: Evaluation, tolerance: number) {
    this.program = program;
    this.point = point;
    this.at = at;
    this.tolerance = tolerance;
  }

  /** Also leaves the checker's evaluator at the point, swept for the Lagrangian. */
  private hessian(): SparseMatrix {
    const { program, point } = this;
    if (program.kind === "quadratic") return program.Q;
    checkerFunctions(program).evaluator.evaluate(point.x);
    const H = hessianOf(program).update(joined(Float64Array.of(1), scaled(point.y, -1)));
    return withoutZeros({ ...H, index: H.index.slice(), value: H.value.map((entry) => clip(entry, -1e30, 1e30) || 0) });
  }

  /** The second-order verdict at a KKT point, and if it is negative, a better point nearby. */
  curvature(): NonNullable<Report["secondOrder"]> & { escape?: Float64Array } {
    const { program, point, at, tolerance } = this;
    const verdict = ifAffordable((): ReturnType<SecondOrder["curvature"]> => {
      const H = this.hessian();
      if (program.kind === "nonlinear" && isOnBadKink(program, tolerance)) return { verdict: "kink" };
      const unit = unitsOf(program).objective;
      const rowSize = largestEntries(at.jacobian).inRow;
      const bindings = Uint8Array.from([
        ...point.x.map((value, j) => this.binding(program.variables, j, value, point.z[j] / unit)),
        ...at.rows.map((value, i) => this.binding(program.constraints, i, value, (point.y[i] * rowSize[i]) / unit)),
      ]);
      const d = findNegativeCurvature(H, at.jacobian, bindings, 100 * tolerance * unit);
      return d
        ? { verdict: "negative_curvature", curvature: dot(d, product(H, d)), escape: this.along(d) }
        : { verdict: "passed" };
    });
    return verdict ?? { verdict: "not_tested" };
  }

  /** A limit holds when its price exceeds its slack and the tolerance. */
  private binding({ lower, upper }: Limits, k: number, value: number, price: number): number {
    const slack = Math.min(value - lower[k], upper[k] - value) / Math.max(1, Math.abs(value));
    if (lower[k] === upper[k] || Math.abs(price) > Math.max(slack, this.tolerance)) return Binding.Held;
    if (slack > this.tolerance) return Binding.Free;
    return value - lower[k] < upper[k] - value ? Binding.NotDown : Binding.NotUp;
  }

  /** The longest of a few steps that lowers the Lagrangian. */
  private along(d: Float64Array): Float64Array {
    const { program, at } = this;
    const { x, y } = this.point;
    const level = at.objective - dot(y, at.rows);
    let trial = x;
    for (
      let t = Math.max(1, Math.abs(dot(x.map(Math.abs), d.map(Math.abs)))) / 2, count = 0;
      count < 8;
      t /= 4, count++
    ) {
      trial = clipped(
        x.map((value, j) => value + t * d[j]),
        program.variables.lower,
        program.variables.upper,
      );
      const there = evaluate(program, trial);
      if (there.objective - dot(y, there.rows) < level) break;
    }
    // The Jacobian of `at` is shared with those evaluations.
    evaluate(program, x);
    return trial;
  }

  /**
   * The length of one Newton step on the KKT equations of the active set, in which a limit is active if it is violated
   * or its price exceeds its slack. Where the solution is not unique, the step goes to a near one.
   */
  distance(): Report["distance"] {
    const { program, at } = this;
    const { x, y, z } = this.point;
    const step = activeShifts(program.variables, x, z);
    const shortfall = activeShifts(program.constraints, at.rows, y);
    const free = positionsWhere(x.length, (j) => Number.isNaN(step[j]));
    const active = positionsWhere(y.length, (i) => !Number.isNaN(shortfall[i]));
    for (const j of free) step[j] = 0;
    const H = this.hessian();
    const descent = scaled(at.gradient, -1);
    addTransposedProduct(
      descent,
      1,
      at.jacobian,
      y.map((price, i) => (Number.isNaN(shortfall[i]) ? 0 : price)),
    );
    addProduct(descent, -1, H, step);
    addProduct(shortfall, -1, at.jacobian, step);
    const rhs = joined(gathered(descent, free), gathered(shortfall, active));
    const solution = new Float64Array(rhs.length);
    if (free.length > 0 && normInf(rhs) > 0) {
      const [Hf, J] = [submatrix(H, free, free), submatrix(at.jacobian, active, free)];
      const curvature = largestEntries(Hf).inColumn;
      const isConvex = program.kind === "quadratic" && isPositiveSemidefinite(H);
      const system = isConvex ? new SaddleSystem(Hf, J) : new IndefiniteSystem(Hf, J);
      // Along a flat direction there is no Newton step. The weight stands in for the curvature, and keeps the step short.
      const flat = (1e-6 * Math.max(normInf(at.gradient), unitsOf(program).objective)) / Math.max(1, normInf(x));
      system.columnDiagonal.set(curvature.map((size) => (size > 0 ? 1e-12 * size : flat)));
      if (system instanceof SaddleSystem)
        system.factorize(0, system.isNormal ? 0 : 1e-10, { tiny: 1e-13, replacement: 1e30, forceSigns: true });
      else if (system.factorize(1e-13).negative > 0) return undefined;
      system.solve(rhs, solution, 1e-3 * (isConvex ? norm2(rhs) : 1), 2);
    }
    const value = Math.hypot(norm2(step), norm2(solution.subarray(0, free.length)));
    return allFinite(solution) ? { value: Math.max(value, (EPSILON / 2) * norm2(x)), kind: "estimate" } : undefined;
  }
}

/** The move that puts each active value on its limit, and NaN for the others. */
function activeShifts({ lower, upper }: Limits, values: Float64Array, prices: Float64Array): Float64Array {
  return values.map((value, k) => {
    if (value - lower[k] <= Math.max(0, prices[k]) || lower[k] === upper[k]) return lower[k] - value;
    return upper[k] - value <= Math.max(0, -prices[k]) ? upper[k] - value : NaN;
  });
}

/**
 * Where the Lagrangian is the largest of some pieces, a minimizer of one piece is a minimizer. At a kink that points
 * the other way, or at the switch of an `if`, derivatives of one piece say nothing.
 */
function isOnBadKink(program: NonlinearProgram, tolerance: number): boolean {
  const { op, first, argument } = program.tape;
  const { value, adjoint } = checkerFunctions(program).evaluator;
  const ties = (a: number, b: number): boolean => Math.abs(a - b) <= tolerance * Math.max(1, Math.abs(a));
  return op.some((code, v) => {
    if (code === Op.Abs || code === Op.Norm) return adjoint[v] < 0 && ties(0, value[v]);
    if (code === Op.Less || code === Op.LessOrEqual)
      return ties(value[argument[first[v]]], value[argument[first[v] + 1]]);
    if ((code !== Op.Max && code !== Op.Min) || (code === Op.Max ? adjoint[v] >= 0 : adjoint[v] <= 0)) return false;
    return argument.subarray(first[v], first[v + 1]).filter((u) => ties(value[v], value[u])).length > 1;
  });
}
