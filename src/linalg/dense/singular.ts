import { joined, scaled } from "../vector.ts";
import { type Eigenbasis, FactoredEigenbasis } from "./eigen.ts";
import { type DenseMatrix, multiply, multiplyTransposed, rowOf, transposedTimes, zeros } from "./matrix.ts";
import { Qr } from "./qr.ts";

/**
 * The thin singular value decomposition A = U diag(values) V' over the nonzero values, which ascend, in factored form.
 * Two QR factorizations leave a square core K, and [0, K'; K, 0] has the eigenvectors (v, u) / sqrt(2).
 */
export class SingularBasis {
  readonly values: Float64Array;
  private readonly columnSpace: Qr;
  private readonly rowSpace: DenseMatrix;
  private readonly basis: Eigenbasis;

  constructor(matrix: DenseMatrix) {
    this.columnSpace = Qr.of(matrix);
    const compressed = multiply(this.columnSpace.range(), matrix);
    this.rowSpace = Qr.ofVectors(compressed, 0).range();
    const core = multiplyTransposed(compressed, this.rowSpace);
    const rank = core.rows;
    const lowerTriangle = zeros(2 * rank, 2 * rank);
    for (let i = 0; i < rank; i++) rowOf(lowerTriangle, rank + i).set(rowOf(core, i));
    this.basis = new FactoredEigenbasis(lowerTriangle);
    this.values = this.basis.values.subarray(rank);
  }

  /** U'y, and the part of y outside the range of A in an orthonormal basis of its own. */
  split(y: Float64Array): { inside: Float64Array; outside: Float64Array } {
    const rank = this.values.length;
    const turned = this.columnSpace.applyTransposed(y.slice());
    const coordinates = this.basis.coordinatesOf(joined(new Float64Array(rank), turned.subarray(0, rank)));
    return { inside: scaled(coordinates.subarray(rank), Math.SQRT2), outside: turned.subarray(rank) };
  }

  /** V z */
  pointAt(z: Float64Array): Float64Array {
    const pair = this.basis.pointAt(joined(new Float64Array(z.length), z));
    return transposedTimes(this.rowSpace, scaled(pair.subarray(0, z.length), Math.SQRT2));
  }
}
