import type { SparseMatrix } from "../linalg/sparse.ts";
import { accumulate } from "../linalg/vector.ts";
import type { Evaluator } from "./evaluator.ts";
import { NodeGradients } from "./node-gradients.ts";

/** The sparse Jacobian of some nodes of a tape, a row for each, on a pattern that does not change. */
export class Jacobian {
  readonly matrix: SparseMatrix;
  private readonly rows: Int32Array;
  private readonly gradients: NodeGradients;
  /** Where each entry, taken row by row, stands in the matrix. */
  private readonly position: Int32Array;

  /** The default rows are a program's constraints: every output but the first. */
  constructor(evaluator: Evaluator, rows: Int32Array = evaluator.tape.outputs.subarray(1)) {
    const columns = evaluator.tape.variables;
    this.rows = rows;
    this.gradients = new NodeGradients(evaluator, rows);
    const { base, start: from, index: variable } = this.gradients;
    const start = new Int32Array(columns + 1);
    for (const v of rows) for (let p = from[base[v]]; p < from[base[v] + 1]; p++) start[variable[p] + 1]++;
    accumulate(start);
    const next = start.slice();
    const index = new Int32Array(start[columns]);
    this.position = new Int32Array(index.length);
    for (let i = 0, count = 0; i < rows.length; i++) {
      for (let p = from[base[rows[i]]]; p < from[base[rows[i]] + 1]; p++) {
        index[next[variable[p]]] = i;
        this.position[count++] = next[variable[p]]++;
      }
    }
    this.matrix = { rows: rows.length, columns, start, index, value: new Float64Array(index.length) };
  }

  /** Writes the values at the evaluator's point into `matrix`, and returns it. */
  update(): SparseMatrix {
    const { rows, position, gradients, matrix } = this;
    gradients.update();
    const { base, scale, start, value } = gradients;
    for (let i = 0, count = 0; i < rows.length; i++) {
      const factor = scale[rows[i]];
      const b = base[rows[i]];
      for (let p = start[b]; p < start[b + 1]; p++)
        matrix.value[position[count++]] = factor === 0 ? 0 : factor * value[p];
    }
    return matrix;
  }
}
