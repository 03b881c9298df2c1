import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { dueAt, isFinal } from "../record.ts";
import type { Change } from "../store.ts";
import { CHUNK_BYTES, stageBlob } from "./blobs.ts";

const SMALL_RESULT_BYTES = 2 ** 14;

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
 *     rate:CALLER                       the number of a caller's requests, which expires with their window
 *     queue:...                         BullMQ's, of which queue:ID holds a copy of a queued job's first record
 *
 * The channels are:
 *
 *     changed:ID                        each new record of the job, and an empty message at its deletion
 *     inbox:TOKEN                       the final record, a line feed and the result if that is small
 */
const PRELUDE = `
local prefix = ARGV[1]
local function recount(owner, from, to)
  if from == to then return end
  local wasOpen, isOpen = from == 'queued' or from == 'running', to == 'queued' or to == 'running'
  if wasOpen then redis.call('HINCRBY', prefix .. 'counts', from, '-1') end
  if isOpen then redis.call('HINCRBY', prefix .. 'counts', to, '1') end
  if wasOpen ~= isOpen then redis.call('HINCRBY', prefix .. 'backlog', owner, isOpen and '1' or '-1') end
end
`;

/** Answers "written", "stale", "full", or the id of the job that has the idempotency key. See `writeArguments`. */
const WRITE = `${PRELUDE}
local changes = cjson.decode(ARGV[3])
local first = changes[1]
local before = redis.call('HMGET', prefix .. 'job:' .. first.id, 'revision', 'state', 'inbox')
local isNew = first.revision == '1'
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
  local job, record, result = prefix .. 'job:' .. id, ARGV[change.record], ''
  if isNew then
    redis.call('HSET', job, 'revision', '1', 'record', record, 'state', change.state, 'owner', owner,
      'key', change.key or '', 'inbox', ARGV[4])
    redis.call('ZADD', prefix .. 'owner:' .. owner, '0', id)
    redis.call('ZADD', prefix .. 'open', change.time, id)
    if change.key then redis.call('SET', prefix .. 'key:' .. change.key, id) end
  else
    redis.call('HSET', job, 'revision', change.revision, 'record', record, 'state', change.state)
    redis.call('PUBLISH', prefix .. 'changed:' .. id, record)
  end
  if change.isFinal then
    redis.call('ZREM', prefix .. 'open', id)
    redis.call('ZADD', prefix .. 'due', change.time, id)
  end
  recount(owner, before[2], change.state)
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
      local bytes = ARGV[blob.argument]
      redis.call('RPUSH', key, bytes)
      if blob.name == 'result' and #bytes <= ${SMALL_RESULT_BYTES} then result = bytes end
    end
  end
  if change.isFinal and before[2] ~= change.state and (before[3] or '') ~= '' then
    redis.call('PUBLISH', before[3], record .. '\\n' .. result)
  end
end
return 'written'
`;

/** Takes the job's id. */
const DELETE = `${PRELUDE}
local id = ARGV[2]
local owner, state, key = unpack(redis.call('HMGET', prefix .. 'job:' .. id, 'owner', 'state', 'key'))
if not owner then return end
for _, name in ipairs({'job', 'problem', 'start', 'result', 'events'}) do redis.call('UNLINK', prefix .. name .. ':' .. id) end
if key ~= '' then redis.call('DEL', prefix .. 'key:' .. key) end
for _, set in ipairs({'owner:' .. owner, 'open', 'due'}) do redis.call('ZREM', prefix .. set, id) end
if redis.call('EXISTS', prefix .. 'queue:' .. id) == 1 then redis.call('HSET', prefix .. 'queue:' .. id, 'data', '{}') end
recount(owner, state, nil)
redis.call('PUBLISH', prefix .. 'changed:' .. id, '')
`;

/** Takes the owner, the lexical bound to start from, and the limit. Answers the records. */
const LIST = `
local prefix, records = ARGV[1], {}
for k, id in ipairs(redis.call('ZREVRANGEBYLEX', prefix .. 'owner:' .. ARGV[2], ARGV[3], '-', 'LIMIT', 0, ARGV[4])) do
  records[k] = redis.call('HGET', prefix .. 'job:' .. id, 'record')
end
return records
`;

/** Takes the caller, the count to add, and the window in milliseconds. Answers the sum and the time that is left. */
const COUNT_REQUESTS = `
local key = ARGV[1] .. 'rate:' .. ARGV[2]
redis.call('SET', key, 0, 'PX', ARGV[4], 'NX')
return {redis.call('INCRBY', key, ARGV[3]), redis.call('PTTL', key)}
`;

export const SCRIPTS = {
  writeJobs: { lua: WRITE, numberOfKeys: 0 },
  deleteJob: { lua: DELETE, numberOfKeys: 0 },
  listJobs: { lua: LIST, numberOfKeys: 0 },
  countRequests: { lua: COUNT_REQUESTS, numberOfKeys: 0 },
};

/** The commands that SCRIPTS gives a connection. */
export interface Scripts {
  writeJobs(values: (string | number | Buffer)[]): Promise<string>;
  deleteJob(prefix: string, id: string): Promise<unknown>;
  listJobs(prefix: string, owner: string, from: string, limit: number): Promise<(string | null)[]>;
  countRequests(prefix: string, caller: string, count: number, milliseconds: number): Promise<[number, number]>;
}

/**
 * The arguments of WRITE: the prefix, `maxOpen`, the changes as JSON, and the inbox of new jobs. Then come the records
 * and the blobs that are not staged, which the JSON gives by their positions.
 */
export async function writeArguments(
  redis: Redis,
  prefix: string,
  changes: readonly Change[],
  maxOpen: number = 0,
  inbox: string = "",
): Promise<(string | number | Buffer)[]> {
  const values: (string | number | Buffer)[] = [prefix, maxOpen, "", inbox];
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
      revision: String(record.revision),
      owner: record.owner,
      state: record.state,
      key: record.idempotency?.key,
      isFinal: isFinal(record),
      time: String(dueAt(record) ?? record.createdAt),
      record: values.push(JSON.stringify(record)),
      events: events.map(({ type, data }) => `${type} ${data}`),
      blobs: places,
      counts,
    });
  }
  values[2] = JSON.stringify(described);
  return values;
}
