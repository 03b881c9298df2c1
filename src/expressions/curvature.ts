import { isPositiveSemidefinite } from "../linalg/semidefinite.ts";
import { scaled } from "../linalg/vector.ts";
import type { Intervals } from "./intervals.ts";
import { degrees, expandQuadratic, extract, losesSquare } from "./polynomial.ts";
import { AFFINE, CONCAVE, CONVEX, curvatureOn, hasConvexDomain, mirrored, trendOn, UNKNOWN } from "./shapes.ts";
import { Op, type Tape } from "./tape.ts";

/**
 * What the rules of composition prove of each node on a box. Beside those, they know quadratic forms, norms,
 * log-sum-exp, x log x, a square over a linear term, and the geometric mean of two.
 */
export class Curvature {
  /** By node: CONVEX, CONCAVE, both or neither. */
  readonly of: Uint8Array;
  private readonly tape: Tape;
  private readonly range: Intervals;

  constructor(tape: Tape, range: Intervals) {
    this.tape = tape;
    this.range = range;
    this.of = new Uint8Array(tape.op.length);
    const degree = degrees(tape);
    for (let v = 0; v < tape.op.length; v++) this.of[v] = degree[v] <= 1 ? AFFINE : this.judge(v);
  }

  private judge(v: number): number {
    const { op, first, argument } = this.tape;
    const a = argument[first[v]];
    const b = argument[first[v + 1] - 1];
    if (op[v] === Op.Sum) return this.ofSum(v);
    if (op[v] === Op.Max) return this.everyArgument(v, (u) => (this.of[u] & CONVEX) !== 0) ? CONVEX : UNKNOWN;
    if (op[v] === Op.Min) return this.everyArgument(v, (u) => (this.of[u] & CONCAVE) !== 0) ? CONCAVE : UNKNOWN;
    if (op[v] === Op.Product) return this.isEntropy(a, b) || this.isEntropy(b, a) ? CONVEX : UNKNOWN;
    if (op[v] === Op.Quotient) return this.isConvexSquares(a) && this.isPositiveConcave(b) ? CONVEX : UNKNOWN;
    if (op[v] < Op.Power) return UNKNOWN;
    if (op[v] === Op.Norm && this.isConvexSquares(a)) return CONVEX;
    if (op[v] === Op.Log && this.isSumOf(a, (u) => op[u] === Op.Exp && (this.of[argument[first[u]]] & CONVEX) !== 0))
      return CONVEX;
    if (op[v] === Op.Sqrt && op[a] === Op.Product && this.everyArgument(a, (u) => this.isPositiveConcave(u)))
      return CONCAVE;
    return this.ofComposition(v, a);
  }

  private ofComposition(v: number, a: number): number {
    const { op, parameter } = this.tape;
    const { low, high } = this.range;
    const inner = this.of[a];
    if (!hasConvexDomain(op[v], parameter[v], inner, low[a], high[a])) return UNKNOWN;
    const outer = curvatureOn(op[v], parameter[v], low[a], high[a]);
    const trend = trendOn(op[v], parameter[v], low[a], high[a]);
    return inner === AFFINE ? outer : trend === 0 ? UNKNOWN : outer & (trend > 0 ? inner : mirrored(inner));
  }

  /** If the terms do not agree one by one, the quadratic ones are judged together, by their matrix. */
  private ofSum(v: number): number {
    const { first, argument, weight } = this.tape;
    const degree = degrees(this.tape);
    const terms: number[] = [];
    const weights: number[] = [];
    let ofQuadratics = AFFINE;
    let ofOthers = AFFINE;
    for (let e = first[v]; e < first[v + 1]; e++) {
      const own = weight[e] > 0 ? this.of[argument[e]] : mirrored(this.of[argument[e]]);
      if (degree[argument[e]] !== 2) ofOthers &= own;
      else {
        ofQuadratics &= own;
        terms.push(argument[e]);
        weights.push(weight[e]);
      }
    }
    if (ofOthers === UNKNOWN || ofQuadratics !== UNKNOWN || terms.length < 2) return ofOthers & ofQuadratics;
    const { tape } = extract(this.tape, terms, weights);
    const { Q } = expandQuadratic(tape, 0);
    if (losesSquare(tape, Q)) return UNKNOWN;
    if (ofOthers & CONVEX && isPositiveSemidefinite(Q)) return CONVEX;
    return ofOthers & CONCAVE && isPositiveSemidefinite({ ...Q, value: scaled(Q.value, -1) }) ? CONCAVE : UNKNOWN;
  }

  private everyArgument(v: number, test: (u: number) => boolean): boolean {
    const { first, argument } = this.tape;
    return argument.subarray(first[v], first[v + 1]).every(test);
  }

  /** Whether v passes the test, or is a sum with no negative weight or constant of nodes that do. */
  private isSumOf(v: number, test: (u: number) => boolean): boolean {
    const { op, first, weight, parameter } = this.tape;
    if (op[v] !== Op.Sum) return test(v);
    return (
      parameter[v] >= 0 && weight.subarray(first[v], first[v + 1]).every((w) => w > 0) && this.everyArgument(v, test)
    );
  }

  /** A sum of squares of functions whose magnitudes are convex. */
  private isConvexSquares(v: number): boolean {
    const { op, parameter } = this.tape;
    return this.isSumOf(v, (u) => op[u] === Op.Power && parameter[u] === 2 && this.of[u] === CONVEX);
  }

  private isPositiveConcave(v: number): boolean {
    return (this.of[v] & CONCAVE) !== 0 && this.range.low[v] >= 0;
  }

  /** a log(k a) for an affine a and a positive k. */
  private isEntropy(a: number, logarithm: number): boolean {
    const { op, first, argument, weight, parameter } = this.tape;
    if (op[logarithm] !== Op.Log || this.of[a] !== AFFINE) return false;
    const u = argument[first[logarithm]];
    const isMultiple = op[u] === Op.Sum && first[u + 1] - first[u] === 1 && parameter[u] === 0 && weight[first[u]] > 0;
    return u === a || (isMultiple && argument[first[u]] === a);
  }
}
