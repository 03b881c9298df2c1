import type { QuadraticProgram } from "../../src/problems/program.ts";
import { DEFAULT_LIMITS, readOptions, readRequest, type SolveRequest } from "../../src/solve/request.ts";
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

/** A problem as the service reads it. */
export function requestOf(problem: unknown, method: string, options: object = {}): SolveRequest {
  return readRequest(Buffer.from(JSON.stringify({ problem, method, options })));
}

/** Solves a problem by the same path as a job. */
export function solveJson(problem: unknown, method: string, options: object = {}): Promise<Result> {
  return solve(requestOf(problem, method, options));
}

export type Fields = Readonly<Record<string, unknown>>;

/** A model in x[0] .. x[n - 1], from its start. */
export function modelFrom(start: readonly number[], minimize: string, rest: object = {}): Fields {
  return { type: "model", variables: { x: { size: start.length, start } }, minimize, ...rest };
}

export function listOf<T>(length: number, make: (k: number) => T): T[] {
  return Array.from({ length }, (_, k) => make(k));
}
