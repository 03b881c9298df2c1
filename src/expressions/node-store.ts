import { checkpoint } from "../linalg/budget.ts";
import { Op, type Tape } from "./tape.ts";

const double = new Float64Array(1);
const words = new Int32Array(double.buffer);

function mix(hash: number, value: number): number {
  double[0] = value + 0;
  const mixed = Math.imul(Math.imul(hash ^ words[0], 0x85ebca6b) ^ words[1], 0xc2b2ae35);
  return mixed ^ (mixed >>> 15) ^ (words[1] >>> 7);
}

/** A growing tape that holds each distinct node once. */
export class NodeStore {
  readonly variables: number;
  readonly op: number[] = [];
  readonly parameter: number[] = [];
  readonly first: number[] = [0];
  readonly argument: number[] = [];
  readonly weight: number[] = [];
  private readonly hashes: number[] = [];
  /** An open hash table of nodes. Zero, which is a variable's node, marks a free slot. */
  private table = new Int32Array(256);

  constructor(variables: number) {
    this.variables = variables;
    for (let j = 0; j < variables; j++) this.append(Op.Variable, 0, 0);
  }

  private append(op: number, parameter: number, hash: number): number {
    this.op.push(op);
    this.parameter.push(parameter);
    this.first.push(this.argument.length);
    return this.hashes.push(hash) - 1;
  }

  /** The node with these parts, new only if there is none yet. */
  intern(op: number, parameter: number, args: readonly number[], weights?: readonly number[]): number {
    let hash = mix(op, parameter);
    for (let k = 0; k < args.length; k++) hash = mix(Math.imul(hash, 31) + args[k], weights ? weights[k] : 1);
    const mask = this.table.length - 1;
    let slot = hash & mask;
    for (let v = this.table[slot]; v !== 0; v = this.table[slot]) {
      if (this.hashes[v] === hash && this.equals(v, op, parameter, args, weights)) return v;
      slot = (slot + 1) & mask;
    }
    for (let k = 0; k < args.length; k++) {
      this.argument.push(args[k]);
      this.weight.push(weights ? weights[k] : 1);
    }
    const node = this.append(op, parameter, hash);
    this.table[slot] = node;
    if (2 * (node - this.variables) > mask) this.rehash();
    return node;
  }

  private equals(
    v: number,
    op: number,
    parameter: number,
    args: readonly number[],
    weights?: readonly number[],
  ): boolean {
    const from = this.first[v];
    if (this.op[v] !== op || this.parameter[v] !== parameter || this.first[v + 1] - from !== args.length) return false;
    return args.every((node, k) => this.argument[from + k] === node && this.weight[from + k] === (weights?.[k] ?? 1));
  }

  private rehash(): void {
    checkpoint();
    const table = new Int32Array(4 * this.table.length);
    const mask = table.length - 1;
    for (let v = this.variables; v < this.op.length; v++) {
      let slot = this.hashes[v] & mask;
      while (table[slot] !== 0) slot = (slot + 1) & mask;
      table[slot] = v;
    }
    this.table = table;
  }

  toTape(outputs: ArrayLike<number>): Tape {
    return {
      variables: this.variables,
      op: new Uint8Array(this.op),
      parameter: new Float64Array(this.parameter),
      first: new Int32Array(this.first),
      argument: new Int32Array(this.argument),
      weight: new Float64Array(this.weight),
      outputs: new Int32Array(outputs),
    };
  }
}
