import { readRequest } from "../../src/solve/request.ts";
import type { Result } from "../../src/solve/result.ts";
import { solve } from "../../src/solve/solve.ts";

export type Fields = Readonly<Record<string, unknown>>;

export function solveWith(method: string, problem: Fields, options: Fields): Promise<Result> {
  return solve(readRequest(Buffer.from(JSON.stringify({ problem, method, options }))));
}

export function listOf<T>(length: number, make: (k: number) => T): T[] {
  return Array.from({ length }, (_, k) => make(k));
}
