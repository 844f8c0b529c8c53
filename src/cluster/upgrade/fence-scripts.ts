// The scripts that end layout 1. The fence is a string in place of two of its hashes, so that every command of an old process
// fails. The first key is `:entries`, from which the others are named.
import { LEASE_MILLIS } from '../clustered/layout';
import { REDIS_MILLIS, Script } from '../redis/script';
import { NO_HEAD } from '../replication/channel-scripts';

/** Another process takes the move over so long after its last step. */
const MOVER_LEASE_MILLIS = 2000;
const PAGE = 200;
const PAGE_BYTES = 4 << 20;

const COMMON = String.raw`${REDIS_MILLIS}
local call, ENTRIES = redis.call, KEYS[1]
local PREFIX = string.sub(ENTRIES, 1, -#'entries' - 1)
local LOADS, MOVING, MOVE = PREFIX .. 'loads', PREFIX .. 'moving', PREFIX .. 'move'

-- A full Redis lets a script go on writing once it has deleted.
local function mayWrite() return type(redis.pcall('DEL', KEYS[2])) == 'number' end

local function fence(word)
  call('UNLINK', ENTRIES, LOADS, PREFIX .. 'head', PREFIX .. 'deadlines', PREFIX .. 'order', PREFIX .. 'tags')
  call('MSET', ENTRIES, word, LOADS, word)
end

-- What the fence says, if any of it stands, and whether all does. Reading it keeps it from being evicted.
local function readFence()
  local words = call('MGET', ENTRIES, LOADS)
  return words[1] or words[2] or (call('EXISTS', MOVING) == 1 and 'moving'), words[1] and words[2]
end
`;

/**
 * Replies `old`, `moving`, `drained` when only locks are left to move, `moved`, or `unfenced` for a cache that nobody has used and
 * that cannot be fenced just now. The mode is `look` to leave such a cache alone, `fence`, `force` to fence any cache, or `stay` to
 * take any that is not fenced for `old`.
 */
export const INSPECT = new Script(String.raw`${COMMON}
local mode, freedChannel = unpack(ARGV)
local word, isWhole = readFence()
if word then
  if not isWhole and mayWrite() then fence(word) end
  return word
end
local isUsed = call('EXISTS', ENTRIES, PREFIX .. 'head') > 0
if mode == 'stay' or (isUsed and mode ~= 'force') then return 'old' end
-- Redis may have been flushed under old processes.
if mode ~= 'force' and (redis.pcall('PUBSUB', 'NUMSUB', freedChannel)[2] or 0) > 0 then return 'old' end
if mode == 'look' then return 'moved' end
if not mayWrite() then return 'unfenced' end
fence('moved')
return isUsed and 'forced' or 'moved'`);

/** Replies with the id of the move, which is the first that was proposed, or with nothing if layout 1 is fenced. */
export const PROPOSE = new Script(String.raw`${COMMON}
if readFence() or not mayWrite() then return false end
call('HSETNX', MOVE, 'id', ARGV[1])
return call('HGET', MOVE, 'id')`);

/** Sets the entries aside, and fences layout 1, if the move is still the one that the buckets have been made ready for. */
export const FREEZE = new Script(String.raw`${COMMON}
local move, channel, messageId = unpack(ARGV)
if readFence() or call('HGET', MOVE, 'id') ~= move or not mayWrite() then return 0 end
local before = call('GET', PREFIX .. 'head') or '${NO_HEAD}'
if call('EXISTS', ENTRIES) == 1 then call('RENAME', ENTRIES, MOVING) end
fence('moving')
call('HSET', MOVE, 'frozenAt', string.format('%.0f', redisMillis()))
call('PUBLISH', channel, before .. messageId .. '1M' .. struct.pack('<I4', 0))
return 1`);

/**
 * Deletes the entries whose keys follow the cursor in the arguments, and replies with the next cursor and some more entries, each a
 * key, metadata and a value. It replies with nothing while another process is the mover, and with `empty` at the end.
 */
export const NEXT_PAGE = new Script(String.raw`${COMMON}
local mover, cursor = ARGV[1], ARGV[2]
local lease = call('HMGET', MOVE, 'mover', 'until')
if readFence() ~= 'moving' or (lease[1] and lease[1] ~= mover and tonumber(lease[2]) > redisMillis()) then return false end
if not mayWrite() then return false end
call('HSET', MOVE, 'mover', mover, 'until', string.format('%.0f', redisMillis() + ${MOVER_LEASE_MILLIS}))
for at = 3, #ARGV do call('HDEL', MOVING, 't' .. ARGV[at], 'v' .. ARGV[at]) end
if call('EXISTS', MOVING) == 0 then return 'empty' end
local page, entries, seen, bytes = call('HSCAN', MOVING, cursor, 'COUNT', ${PAGE}), {}, {}, 0
for at = 1, #page[2], 2 do
  local field = page[2][at]
  local key = string.sub(field, 2)
  if not string.find(field, '^[tv]') then call('HDEL', MOVING, field)
  elseif not seen[key] then
    if bytes > ${PAGE_BYTES} then return { cursor, entries } end
    local record = call('HMGET', MOVING, 't' .. key, 'v' .. key)
    seen[key], entries[#entries + 1], bytes = true, { key, record[1] or '', record[2] or '' }, bytes + #(record[2] or '')
  end
end
return { page[1], entries }`);

/** For when the entries have moved. The move ends once every lock of layout 1 has been taken over or run out. Replies with the fence. */
export const FINISH = new Script(String.raw`${COMMON}
local word = readFence()
if word == 'moved' or call('EXISTS', MOVING) == 1 or not mayWrite() then return word end
word = (tonumber(call('HGET', MOVE, 'frozenAt') or 0) + ${LEASE_MILLIS} < redisMillis()) and 'moved' or 'drained'
fence(word)
if word == 'moved' then call('DEL', MOVE) end
return word`);

/**
 * Looks at a lock of layout 1, and with `isLeaving` gives the token's ticket up. Replies whether the token had one that was
 * alive, and whether another has one that conflicts with the mode.
 */
export const OLD_LOCK = new Script(String.raw`${COMMON}
local key, token, mode, isLeaving = unpack(ARGV)
local LOCK = PREFIX .. 'lock:' .. key
local tickets, time, hasOwn, hasRival = call('HGETALL', LOCK), redisMillis(), 0, 0
for at = 1, #tickets, 2 do
  local theirMode, expires = string.match(tickets[at + 1], '^%d+ (%a+) (%d+)$')
  if not expires or tonumber(expires) <= time then
  elseif tickets[at] == token then hasOwn = 1
  elseif mode == 'write' or theirMode == 'write' then hasRival = 1 end
end
if isLeaving ~= '' and hasOwn == 1 then call('HDEL', LOCK, token) end
return { hasOwn, hasRival }`);
