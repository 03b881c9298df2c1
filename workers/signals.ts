const [CANCELLED, HELD_LIMIT] = [0, 1];
const [NO_LIMIT, LISTENING] = [0, -1];

/**
 * What a thread and its parent tell each other through shared memory. A busy thread gets no messages, so a cancel comes
 * this way. And most tasks are over in a moment, so the thread wakes its parent only once that has begun to listen:
 * until then it leaves its time limit here, where the parent finds it even if the solver never yields.
 */
export class Signals {
  readonly cells: Int32Array;

  constructor(cells: Int32Array = new Int32Array(new SharedArrayBuffer(8))) {
    this.cells = cells;
  }

  /** Before each task. */
  reset(): void {
    Atomics.store(this.cells, CANCELLED, 0);
    Atomics.store(this.cells, HELD_LIMIT, NO_LIMIT);
  }

  cancel(): void {
    Atomics.store(this.cells, CANCELLED, 1);
  }

  isCancelled(): boolean {
    return Atomics.load(this.cells, CANCELLED) !== 0;
  }

  /** Returns the time limit in seconds, if the thread has left one. */
  listen(): number | undefined {
    const milliseconds = Atomics.exchange(this.cells, HELD_LIMIT, LISTENING);
    return milliseconds > 0 ? milliseconds / 1000 : undefined;
  }

  isListening(): boolean {
    return Atomics.load(this.cells, HELD_LIMIT) === LISTENING;
  }

  /** Says whether the limit was left, which it is not if the parent listens. */
  leaveTimeLimit(seconds: number): boolean {
    return Atomics.compareExchange(this.cells, HELD_LIMIT, NO_LIMIT, Math.ceil(1000 * seconds)) === NO_LIMIT;
  }
}
