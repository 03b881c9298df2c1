// AssemblyScript, compiled to dist/kernels.wasm. Kernels allocate nothing: callers pass byte addresses.
export { factorPanels, loadValues } from "./factor";
export { solveBackward, solveForward } from "./solve";
