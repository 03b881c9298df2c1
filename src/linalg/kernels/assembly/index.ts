// AssemblyScript, compiled to dist/kernels.wasm. Kernels allocate nothing: callers pass byte addresses.
export { factorPanels, loadValues } from "./factor";
export { addProduct, addScaled, dot, multiplyVector, symmetrize } from "./product";
export { solveBackward, solveForward } from "./solve";
export { cholesky, invertLower, solveLower, substituteBackward, substituteForward } from "./triangular";
