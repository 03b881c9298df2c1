import { unlessRounding } from "./cancellation.ts";
import { NodeStore } from "./node-store.ts";
import { Op, type Tape } from "./tape.ts";

/** A shared sum of at most this many variables is copied into the sums that use it. */
const SMALL_SUM = 4;

/**
 * The tape of the outputs alone, in which sums of sums are flat and like terms are joined. However a long sum was
 * bracketed, this takes time in proportion to its length, and no recursion.
 */
export function compact(raw: NodeStore, outputs: readonly number[]): Tape {
  const { op, parameter, first, argument, weight, variables } = raw.toTape(outputs);
  const uses = new Int32Array(op.length);
  const standsAlone = new Uint8Array(op.length);
  for (const v of outputs) standsAlone[v] = 1;
  const isSmall = (v: number): boolean => {
    let small = first[v + 1] - first[v] <= SMALL_SUM;
    for (let e = first[v]; small && e < first[v + 1]; e++) small = op[argument[e]] !== Op.Sum;
    return small;
  };
  for (let v = op.length - 1; v >= variables; v--) {
    if (uses[v] === 0 && !standsAlone[v]) continue;
    if (op[v] !== Op.Sum || (uses[v] > 1 && !isSmall(v))) standsAlone[v] = 1;
    for (let e = first[v]; e < first[v + 1]; e++) {
      if (op[v] === Op.Sum) uses[argument[e]]++;
      else standsAlone[argument[e]] = 1;
    }
  }

  const store = new NodeStore(variables, op.length - variables, argument.length);
  const renamed = new Int32Array(op.length);
  const coefficient = new Float64Array(op.length + 1);
  const magnitude = new Float64Array(coefficient.length);
  const seenIn = new Int32Array(op.length + 1).fill(-1);
  // Only a sum that is used once is opened further, so no more is ever pending than the tape has edges.
  const pending = new Int32Array(argument.length + 1);
  const factors = new Float64Array(pending.length);
  const terms = new Int32Array(op.length);
  let constant = 0;
  let constantMagnitude = 0;
  /** Lists the terms and adds up their coefficients. With code after this loop, Node 20 deoptimizes every call. */
  function gather(root: number): number {
    let count = 0;
    constant = constantMagnitude = 0;
    pending[0] = root;
    factors[0] = 1;
    for (let top = 1; top > 0; ) {
      const v = pending[--top];
      const factor = factors[top];
      if (op[v] === Op.Sum && (v === root || !standsAlone[v] || isSmall(v))) {
        constant += factor * parameter[v];
        constantMagnitude += Math.abs(factor * parameter[v]);
        for (let e = first[v + 1] - 1; e >= first[v]; e--) {
          pending[top] = argument[e];
          factors[top++] = factor * weight[e];
        }
        continue;
      }
      const term = renamed[v];
      if (seenIn[term] !== root) {
        terms[count++] = term;
        coefficient[term] = magnitude[term] = 0;
        seenIn[term] = root;
      }
      coefficient[term] += factor;
      magnitude[term] += Math.abs(factor);
    }
    return count;
  }

  function flatSum(root: number): number {
    const kept = Array.from(terms.subarray(0, gather(root)).sort()).filter(
      (term) => unlessRounding(coefficient[term], magnitude[term]) !== 0,
    );
    const offset = unlessRounding(constant, constantMagnitude);
    const weights = kept.map((term) => coefficient[term]);
    return kept.length === 1 && offset === 0 && weights[0] === 1
      ? kept[0]
      : store.intern(Op.Sum, offset, kept, weights);
  }

  function renamedArguments(v: number): number[] {
    const args: number[] = [];
    for (let e = first[v]; e < first[v + 1]; e++) args.push(renamed[argument[e]]);
    return args;
  }

  for (let v = 0; v < op.length; v++) {
    if (v < variables) renamed[v] = v;
    else if (!standsAlone[v]) continue;
    else if (op[v] === Op.Sum) renamed[v] = flatSum(v);
    else renamed[v] = store.intern(op[v], parameter[v], renamedArguments(v));
  }
  return store.toTape(outputs.map((v) => renamed[v]));
}
