import type { Case } from "../data.ts";

export function findIpopt(): ((entry: Case, timeLimit: number) => number | undefined) | undefined {
  return undefined;
}
