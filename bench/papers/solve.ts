import type { QuadraticProgram } from "../../src/problems/program.ts";
import { DEFAULT_LIMITS, readOptions, readRequest } from "../../src/solve/request.ts";
import type { Result } from "../../src/solve/result.ts";
import { solve } from "../../src/solve/solve.ts";

/** Solves and checks a program that is already in memory, as a job would. */
export function solveProgram(
  problem: QuadraticProgram,
  method: string,
  options: Readonly<Record<string, unknown>> = {},
): Promise<Result> {
  return solve({ problem, ...readOptions(method, options, DEFAULT_LIMITS), limits: DEFAULT_LIMITS, readSeconds: 0 });
}

/** Solves a problem by the same path as a job. */
export function solveJson(problem: unknown, method: string, options: Record<string, unknown> = {}): Promise<Result> {
  return solve(readRequest(Buffer.from(JSON.stringify({ problem, method, options }))));
}

export type Fields = Readonly<Record<string, unknown>>;

export function listOf<T>(length: number, make: (k: number) => T): T[] {
  return Array.from({ length }, (_, k) => make(k));
}
