import { readRequest } from "../../src/solve/request.ts";
import type { Result } from "../../src/solve/result.ts";
import { solve } from "../../src/solve/solve.ts";

/** Solves a problem by the same path as a job. */
export function solveJson(problem: unknown, method: string, options: Record<string, unknown> = {}): Promise<Result> {
  return solve(readRequest(Buffer.from(JSON.stringify({ problem, method, options }))));
}
