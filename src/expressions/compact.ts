import { NodeStore } from "./node-store.ts";
import { Op, type Tape } from "./tape.ts";

/** A shared sum of at most this many variables is copied into the sums that use it. */
const SMALL_SUM = 4;

/**
 * The tape of the outputs alone, in which sums of sums are flat and like terms are joined. However a long sum was
 * bracketed, this takes time in proportion to its length, and no recursion.
 */
export function compact(raw: NodeStore, outputs: readonly number[]): Tape {
  const { op, parameter, first, argument, weight, variables } = raw;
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

  const store = new NodeStore(variables);
  const renamed = new Int32Array(op.length);
  const coefficient = new Float64Array(op.length + 1);
  const seenIn = new Int32Array(op.length + 1).fill(-1);
  function flatSum(root: number): number {
    const terms: number[] = [];
    const pending = [root];
    const factors = [1];
    let constant = 0;
    while (pending.length > 0) {
      const v = pending.pop() as number;
      const factor = factors.pop() as number;
      if (op[v] === Op.Sum && (v === root || !standsAlone[v] || isSmall(v))) {
        constant += factor * parameter[v];
        for (let e = first[v + 1] - 1; e >= first[v]; e--) {
          pending.push(argument[e]);
          factors.push(factor * weight[e]);
        }
        continue;
      }
      const term = renamed[v];
      if (seenIn[term] !== root) coefficient[terms[terms.push(term) - 1]] = 0;
      seenIn[term] = root;
      coefficient[term] += factor;
    }
    const kept = terms.filter((term) => coefficient[term] !== 0).sort((a, b) => a - b);
    if (kept.length === 1 && constant === 0 && coefficient[kept[0]] === 1) return kept[0];
    return store.intern(
      Op.Sum,
      constant,
      kept,
      kept.map((term) => coefficient[term]),
    );
  }

  for (let v = 0; v < op.length; v++) {
    if (v < variables) renamed[v] = v;
    else if (!standsAlone[v]) continue;
    else if (op[v] === Op.Sum) renamed[v] = flatSum(v);
    else
      renamed[v] = store.intern(
        op[v],
        parameter[v],
        argument.slice(first[v], first[v + 1]).map((a) => renamed[a]),
      );
  }
  return store.toTape(outputs.map((v) => renamed[v]));
}
