import { z } from "zod";

const PROTO = "__proto__";
const DISGUISE = "__proto__\u0000";

function renamed<T>(record: T, from: string, to: string): T {
  if (typeof record !== "object" || record === null || !Object.hasOwn(record, from)) return record;
  const copy = Object.create(null);
  for (const [key, value] of Object.entries(record)) copy[key === from ? to : key] = value;
  return copy;
}

/** A record keyed by users' names. zod's own would drop the name `__proto__` without a word. */
export function namedRecord<T extends z.ZodType>(
  entry: T,
): z.ZodType<Record<string, z.output<T>>, Record<string, z.input<T>>> {
  const record = z.record(z.string(), entry).overwrite((checked) => renamed(checked, DISGUISE, PROTO));
  return z.preprocess((given: Record<string, z.input<T>>) => renamed(given, PROTO, DISGUISE), record) as never;
}
