/** The command line of `npm run bench`. */
export interface BenchOptions {
  /** The folder of the public test sets. */
  readonly data: string | undefined;
  /** Only the cases of these names. */
  readonly only: readonly string[] | undefined;
  /** Only the small cases, and no peer: a check for wrong claims that fits in CI. */
  readonly quick: boolean;
  readonly method: string | undefined;
  readonly timeLimit: number | undefined;
  readonly peer: boolean;
  /** Send the problems to the service at this address, and do not solve them in this process. */
  readonly url: string | undefined;
  /** Draw performance profiles into this folder. */
  readonly pictures: string | undefined;
}

/** Prints its figures. Returns false if it met a wrong claim. */
export type Suite = (options: BenchOptions) => Promise<boolean>;

export function dataFolder({ data }: BenchOptions): string {
  if (data === undefined) throw new Error("This set needs --data FOLDER.");
  return data;
}

/** The geometric mean of times in seconds, shifted by 10 ms. */
export function shiftedMean(seconds: readonly number[]): number {
  return Math.exp(seconds.reduce((sum, time) => sum + Math.log(time + 0.01), 0) / seconds.length) - 0.01;
}

export function timed<T>(work: () => T): { value: T; seconds: number } {
  const started = performance.now();
  const value = work();
  return { value, seconds: (performance.now() - started) / 1000 };
}

export function milliseconds(seconds: number): string {
  return `${(1000 * seconds).toFixed(1)} ms`;
}

export function peakMebibytes(): number {
  return Math.round(process.resourceUsage().maxRSS / 1024);
}
