function isPlain(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (typeof value !== "object" || value === null) return true;
  if (Array.isArray(value)) return value.every(isPlain);
  for (const key in value) if (!isPlain((value as Record<string, unknown>)[key])) return false;
  return true;
}

/** JSON in which a number that is not finite is "inf", "-inf" or "nan", where JSON.stringify would write null. */
export function toJson(value: unknown): string {
  // A replacer makes JSON.stringify several times slower.
  if (isPlain(value)) return JSON.stringify(value);
  return JSON.stringify(value, (_, entry: unknown) => {
    if (typeof entry !== "number" || Number.isFinite(entry)) return entry;
    return Number.isNaN(entry) ? "nan" : entry > 0 ? "inf" : "-inf";
  });
}
