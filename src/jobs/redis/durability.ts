import type { Redis } from "ioredis";

/** The ways in which this Redis could lose a job that was accepted. What it does not disclose is passed over. */
export async function durabilityWarnings(redis: Redis): Promise<string[]> {
  const [info, config] = await Promise.all([
    redis.info().catch(() => ""),
    // Hosted Redis often refuses CONFIG.
    redis.config("GET", "appendfsync").catch(() => []),
  ]);
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, "m").exec(info)?.[1];
  const policy = field("maxmemory_policy") ?? "noeviction";
  const fsync = Object.values(config as object).at(-1) ?? "always";
  const warnings: string[] = [];
  if (policy !== "noeviction")
    warnings.push(`Redis may evict keys (${policy}), and jobs with them. Set its maxmemory-policy to noeviction.`);
  if (field("aof_enabled") === "0")
    warnings.push("Redis keeps no append-only file, so its restart loses jobs. Set its appendonly to yes.");
  else if (fsync !== "always")
    warnings.push(`Redis has appendfsync ${fsync}, so its crash may lose the newest jobs. Set that to always.`);
  return warnings;
}
