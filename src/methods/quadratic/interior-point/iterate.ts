import { addProduct, addTransposedProduct } from "../../../linalg/sparse.ts";
import { dot, normInf } from "../../../linalg/vector.ts";
import type { StandardForm } from "./standard-form.ts";

/** A point of the path, or a step: x, the rows' multipliers y, and for each bound its slack s and multiplier z. */
export class Iterate {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly s: Float64Array;
  readonly z: Float64Array;

  constructor({ A, bounds }: StandardForm) {
    this.x = new Float64Array(A.columns);
    this.y = new Float64Array(A.rows);
    this.s = new Float64Array(bounds.sign.length);
    this.z = new Float64Array(bounds.sign.length);
  }

  copy(other: Iterate): void {
    this.x.set(other.x);
    this.y.set(other.y);
    this.s.set(other.s);
    this.z.set(other.z);
  }
}

/** How far an iterate is from the optimality conditions. */
export class Residuals {
  /** b - Ax */
  readonly rows: Float64Array;
  /** sign * (x - limit) - s */
  readonly bounds: Float64Array;
  /** c + Qx - A'y - sign * z */
  readonly gradient: Float64Array;
  /** The mean of s * z. */
  mu = 0;
  objective = 0;
  /** The three relative errors. */
  primal = 0;
  dual = 0;
  gap = 0;
  private readonly form: StandardForm;

  constructor(form: StandardForm) {
    this.form = form;
    this.rows = new Float64Array(form.A.rows);
    this.bounds = new Float64Array(form.bounds.sign.length);
    this.gradient = new Float64Array(form.A.columns);
  }

  get error(): number {
    return Math.max(this.primal, this.dual, this.gap);
  }

  update({ x, y, s, z }: Iterate): void {
    const { A, Q, b, c, constant, objectiveScale } = this.form;
    const { variable, sign, limit } = this.form.bounds;
    const { rows, bounds, gradient } = this;
    rows.set(b);
    addProduct(rows, -1, A, x);
    gradient.set(c);
    addProduct(gradient, 1, Q, x);
    const variablePart = (dot(c, x) + dot(gradient, x)) / 2;
    const gradientSize = Math.max(normInf(gradient), normInf(c));
    addTransposedProduct(gradient, -1, A, y);
    let boundError = 0;
    for (let k = 0; k < s.length; k++) {
      gradient[variable[k]] -= sign[k] * z[k];
      bounds[k] = sign[k] * (x[variable[k]] - limit[k]) - s[k];
      boundError = Math.max(boundError, Math.abs(bounds[k]) / (1 + Math.abs(limit[k])));
    }
    const products = dot(s, z);
    this.mu = products / Math.max(1, s.length);
    this.objective = variablePart + constant;
    this.primal = Math.max(normInf(rows) / (1 + normInf(b)), boundError);
    this.dual = normInf(gradient) / (1 + gradientSize);
    this.gap =
      products / Math.max(Math.min(1, 1 / objectiveScale), Math.min(Math.abs(variablePart), Math.abs(this.objective)));
  }
}
