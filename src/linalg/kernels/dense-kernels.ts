/** The exports of assembly/product.ts and assembly/triangular.ts. Matrices and vectors are byte addresses. */
export interface DenseKernels {
  addProduct(
    c: number,
    cRow: number,
    factor: number,
    a: number,
    aRow: number,
    aColumn: number,
    b: number,
    bRow: number,
    bColumn: number,
    m: number,
    n: number,
    k: number,
    shape: number,
    scratch: number,
  ): void;
  addScaled(y: number, factor: number, x: number, n: number): void;
  dot(x: number, y: number, n: number): number;
  multiplyVector(y: number, a: number, x: number, m: number, n: number): void;
  symmetrize(a: number, n: number, average: boolean): void;
  cholesky(a: number, n: number, floors: number, scratch: number): number;
  invertLower(w: number, l: number, step: number, n: number, scratch: number): void;
  solveLower(l: number, lStep: number, b: number, bStep: number, n: number, columns: number, scratch: number): void;
  substituteForward(l: number, x: number, n: number): void;
  substituteBackward(l: number, x: number, n: number): void;
}
