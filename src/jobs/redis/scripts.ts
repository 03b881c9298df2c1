/**
 * Each script takes the key prefix and a job's id first. The keys under the prefix are:
 *
 *     job:ID                            a hash of the record, its revision and its owner
 *     problem:ID, start:ID, result:ID   the blobs
 *     events:ID                         a list of "type data"
 *     owner:OWNER                       the owner's ids, in a sorted set whose scores are all zero
 *     open                              the ids of the jobs that are not final, scored by age
 *
 * Every change publishes the id on the channel `changed`.
 */
const PRELUDE = `
local prefix, id = ARGV[1], ARGV[2]
local job = prefix .. 'job:' .. id
`;

/** Then: revision, record, owner, creation time if open, the number of events, the events, and blobs as name, bytes. */
export const WRITE = `${PRELUDE}
local revision, owner, openSince, eventCount = tonumber(ARGV[3]), ARGV[5], ARGV[6], tonumber(ARGV[7])
if tonumber(redis.call('HGET', job, 'revision') or 0) ~= revision - 1 then return 0 end
redis.call('HSET', job, 'revision', revision, 'record', ARGV[4], 'owner', owner)
if revision == 1 then redis.call('ZADD', prefix .. 'owner:' .. owner, 0, id) end
if openSince == '' then redis.call('ZREM', prefix .. 'open', id) else redis.call('ZADD', prefix .. 'open', openSince, id) end
for k = 8, 7 + eventCount do redis.call('RPUSH', prefix .. 'events:' .. id, ARGV[k]) end
for k = 8 + eventCount, #ARGV, 2 do redis.call('SET', prefix .. ARGV[k] .. ':' .. id, ARGV[k + 1]) end
redis.call('PUBLISH', prefix .. 'changed', id)
return 1
`;

export const DELETE = `${PRELUDE}
local owner = redis.call('HGET', job, 'owner')
if not owner then return 0 end
for _, name in ipairs({'job', 'problem', 'start', 'result', 'events'}) do redis.call('UNLINK', prefix .. name .. ':' .. id) end
redis.call('ZREM', prefix .. 'owner:' .. owner, id)
redis.call('ZREM', prefix .. 'open', id)
redis.call('PUBLISH', prefix .. 'changed', id)
return 1
`;
