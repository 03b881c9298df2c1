import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { dueAt, isFinal } from "../record.ts";
import type { Change } from "../store.ts";
import { CHUNK_BYTES, stageBlob } from "./blobs.ts";

/**
 * Each script takes the key prefix first. The keys under the prefix are:
 *
 *     job:ID                            a hash of the record and of the fields that the scripts need
 *     problem:ID, start:ID, result:ID   the blobs, each a list of chunks
 *     events:ID                         a list of "type data"
 *     key:KEY                           the id of the job that has this idempotency key
 *     owner:OWNER                       the owner's ids, in a sorted set whose scores are all zero
 *     open, due                         the ids of the open jobs by age, and of the final ones by `dueAt`
 *     counts, backlog                   hashes of the counts, and of each owner's number of open jobs
 *     staged:TOKEN                      a large blob on its way in, which expires unless a write adopts it
 *
 * Every change of a job publishes its id on the channel `changed`, with the new record if there is one.
 */
const PRELUDE = `
local prefix = ARGV[1]
local function count(state, owner, amount)
  if state ~= 'queued' and state ~= 'running' then return end
  redis.call('HINCRBY', prefix .. 'counts', state, amount)
  redis.call('HINCRBY', prefix .. 'backlog', owner, amount)
end
`;

/** Answers "written", "stale", "full", or the id of the job that has the idempotency key. See `writeArguments`. */
export const WRITE = `${PRELUDE}
local changes = cjson.decode(ARGV[3])
local first = changes[1]
local before = redis.call('HMGET', prefix .. 'job:' .. first.id, 'revision', 'state')
local isNew = first.revision == 1
local function refusal()
  if not isNew then return tonumber(before[1]) ~= first.revision - 1 and 'stale' end
  if before[1] then return 'written' end
  local backlog = redis.call('HGET', prefix .. 'backlog', first.owner) or 0
  return first.key and redis.call('GET', prefix .. 'key:' .. first.key) or backlog + #changes > tonumber(ARGV[2]) and 'full'
end
local refused = refusal()
for _, change in ipairs(changes) do
  for _, blob in ipairs(change.blobs) do
    if blob.staged and refused then redis.call('UNLINK', blob.staged)
    elseif blob.staged and redis.call('PTTL', blob.staged) < 0 then return redis.error_reply('A staged blob is gone.') end
  end
end
if refused then return refused end

for _, change in ipairs(changes) do
  local id, owner = change.id, change.owner
  redis.call('HSET', prefix .. 'job:' .. id, 'revision', change.revision, 'record', change.record, 'owner', owner,
    'state', change.state, 'key', change.key or '')
  if isNew then
    redis.call('ZADD', prefix .. 'owner:' .. owner, 0, id)
    redis.call('ZADD', prefix .. 'open', change.time, id)
    if change.key then redis.call('SET', prefix .. 'key:' .. change.key, id) end
  elseif change.isFinal then
    redis.call('ZREM', prefix .. 'open', id)
    redis.call('ZADD', prefix .. 'due', change.time, id)
  end
  if before[2] ~= change.state then
    count(before[2], owner, -1)
    count(change.state, owner, 1)
  end
  for name, amount in pairs(change.counts) do redis.call('HINCRBYFLOAT', prefix .. 'counts', name, amount) end
  for k = 1, #change.events, 1000 do
    redis.call('RPUSH', prefix .. 'events:' .. id, unpack(change.events, k, math.min(k + 999, #change.events)))
  end
  for _, blob in ipairs(change.blobs) do
    local key = prefix .. blob.name .. ':' .. id
    if blob.staged then
      redis.call('RENAME', blob.staged, key)
      redis.call('PERSIST', key)
    else
      redis.call('UNLINK', key)
      redis.call('RPUSH', key, ARGV[blob.argument])
    end
  end
  if not isNew then redis.call('PUBLISH', prefix .. 'changed', id .. ' ' .. change.record) end
end
return 'written'
`;

/** Takes the job's id. */
export const DELETE = `${PRELUDE}
local id = ARGV[2]
local owner, state, key = unpack(redis.call('HMGET', prefix .. 'job:' .. id, 'owner', 'state', 'key'))
if not owner then return end
for _, name in ipairs({'job', 'problem', 'start', 'result', 'events'}) do redis.call('UNLINK', prefix .. name .. ':' .. id) end
if key ~= '' then redis.call('DEL', prefix .. 'key:' .. key) end
for _, set in ipairs({'owner:' .. owner, 'open', 'due'}) do redis.call('ZREM', prefix .. set, id) end
count(state, owner, -1)
redis.call('PUBLISH', prefix .. 'changed', id)
`;

/** The arguments of WRITE: the prefix, `maxOpen`, the changes as JSON, and then the blobs that are not staged. */
export async function writeArguments(
  redis: Redis,
  prefix: string,
  changes: readonly Change[],
  maxOpen: number,
): Promise<(string | number | Buffer)[]> {
  const values: (string | number | Buffer)[] = [prefix, maxOpen, ""];
  const described = [];
  for (const { record, events, blobs = {}, counts = {} } of changes) {
    const places = [];
    for (const [name, view] of Object.entries(blobs)) {
      if (!view) continue;
      const bytes = Buffer.from(view.buffer, view.byteOffset, view.length);
      if (bytes.length <= CHUNK_BYTES) places.push({ name, argument: values.push(bytes) });
      else places.push({ name, staged: await stageBlob(redis, `${prefix}staged:${randomUUID()}`, bytes) });
    }
    described.push({
      id: record.id,
      revision: record.revision,
      owner: record.owner,
      state: record.state,
      key: record.idempotency?.key,
      isFinal: isFinal(record),
      time: String(dueAt(record) ?? record.createdAt),
      record: JSON.stringify(record),
      events: events.map(({ type, data }) => `${type} ${data}`),
      blobs: places,
      counts,
    });
  }
  values[2] = JSON.stringify(described);
  return values;
}
