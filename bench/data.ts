import { readFileSync } from "node:fs";
import { join } from "node:path";

/** A row of a set's reference.csv. */
export interface Case {
  readonly name: string;
  readonly path: string;
  readonly status: string;
  readonly objective: number;
  /** How far the reference can be trusted, relative to max(1, |objective|). */
  readonly tolerance: number;
  readonly nonzeros: number;
  readonly fields: Readonly<Record<string, string>>;
}

function splitLine(line: string): string[] {
  return [...line.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g)].map(([, quoted, bare]) => quoted ?? bare);
}

export function readCases(data: string, set: string): Case[] {
  const [header, ...rows] = readFileSync(join(data, set, "reference.csv"), "utf8")
    .trim()
    .split(/\r?\n/)
    .map(splitLine);
  return rows.map((row) => {
    const fields = Object.fromEntries(header.map((column, k) => [column, row[k]]));
    return {
      name: fields.name,
      path: join(data, set, fields.file),
      status: fields.status,
      objective: fields.objective ? Number(fields.objective) : NaN,
      tolerance: Number(fields.tolerance || 1e-6),
      nonzeros: Number(fields.nonzeros) + Number(fields.columns) + Number(fields.quadratic_nonzeros ?? 0),
      fields,
    };
  });
}

export function matchesReference({ objective: reference, tolerance }: Case, objective: number | undefined): boolean {
  return objective !== undefined && Math.abs(objective - reference) <= tolerance * Math.max(1, Math.abs(reference));
}
