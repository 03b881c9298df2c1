import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { checkpoint, requireMemory } from "../budget.ts";
import type { DenseKernels } from "./dense-kernels.ts";

/** The exports of assembly/index.ts. `factor` and `x` are byte addresses. */
export interface Kernels extends DenseKernels {
  loadValues(factor: number): void;
  factorPanels(
    factor: number,
    from: number,
    workLimit: number,
    tiny: number,
    replacement: number,
    forceSigns: boolean,
  ): number;
  solveForward(factor: number, x: number): void;
  solveBackward(factor: number, x: number): void;
}

interface Slab {
  readonly kernels: Kernels;
  readonly buffer: ArrayBuffer;
  used: number;
}

const PAGE_BYTES = 65536;
const ALIGNMENT = 16;
/** AssemblyScript keeps its own constants at the bottom of memory. */
const RESERVED_BYTES = 4096;
const SHARED_SLAB_BYTES = 4 * 2 ** 20;
const ADDRESS_SPACE_BYTES = 2 ** 32 - 2 * PAGE_BYTES;

let compiled: WebAssembly.Module | undefined;
let sharedSlab: Slab | undefined;

function createSlab(bytes: number): Slab {
  compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve("#kernels")));
  const pages = Math.ceil((RESERVED_BYTES + bytes) / PAGE_BYTES);
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
  const { exports } = new WebAssembly.Instance(compiled, { env: { memory, checkpoint } });
  return { kernels: exports as unknown as Kernels, buffer: memory.buffer, used: RESERVED_BYTES };
}

/**
 * A stretch of zeroed WebAssembly memory that JavaScript and the kernels both see. The memory never grows, so views
 * of it stay valid, and the garbage collector frees it with its last view. Small arenas share a slab, because each
 * memory costs a system call and gigabytes of address space.
 */
export class Arena {
  readonly kernels: Kernels;
  private readonly buffer: ArrayBuffer;
  private next: number;
  private readonly end: number;

  /** Room for `arrays` arrays of `bytes` in all. `purpose` names them if the memory budget refuses. */
  constructor(purpose: string, bytes: number, arrays: number) {
    const padded = aligned(bytes) + arrays * ALIGNMENT;
    requireMemory(purpose, padded, ADDRESS_SPACE_BYTES);
    let slab: Slab;
    if (padded > SHARED_SLAB_BYTES / 4) {
      slab = createSlab(padded);
    } else {
      if (!sharedSlab || sharedSlab.used + padded > sharedSlab.buffer.byteLength)
        sharedSlab = createSlab(SHARED_SLAB_BYTES);
      slab = sharedSlab;
    }
    this.kernels = slab.kernels;
    this.buffer = slab.buffer;
    this.next = slab.used;
    slab.used += padded;
    this.end = slab.used;
  }

  doubles(length: number): Float64Array {
    return new Float64Array(this.buffer, this.take(8 * length), length);
  }

  integers(length: number): Int32Array {
    return new Int32Array(this.buffer, this.take(4 * length), length);
  }

  private take(bytes: number): number {
    const address = this.next;
    this.next += aligned(bytes);
    if (this.next > this.end) throw new RangeError("An arena was asked for more than it reserved.");
    return address;
  }
}

function aligned(bytes: number): number {
  return Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;
}
