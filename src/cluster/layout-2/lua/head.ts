import { HEAD_BYTES, HEAD_FIELDS, SETTING_BYTES, SETTINGS_BYTES } from '../head';

const FIELDS = HEAD_FIELDS.map((name) => `head.${name}`).join(', ');

/**
 * What every script begins with: its arguments, the names of the bucket's keys, the head, and whether Redis takes writes.
 *
 * The head is kept twice, and either copy will do, so that Redis cannot empty a bucket by evicting one key. A **stamp** is Redis's
 * time in microseconds, or the next number after the last stamp if that is more.
 */
export const HEAD = String.raw`
local call, format, max, min, INFINITY = redis.call, string.format, math.max, math.min, math.huge
local now, cacheLive, cacheIdle, limit = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local wantsOrder, isSystemClock, isUnverified, sender, database = ARGV[5] ~= '', ARGV[6] ~= '', ARGV[7] ~= '', ARGV[8], ARGV[9]
local staleMillis = tonumber(ARGV[10])

local HEAD = KEYS[1]
local PREFIX = string.sub(HEAD, 1, -#'head' - 1)
local SPARE_HEAD, RECEIPTS, ENTRY, CHANNEL = PREFIX .. 'spare-head', PREFIX .. 'receipts', PREFIX .. 'e:', PREFIX .. database
local HEAD_STRUCT = '<${'d'.repeat(HEAD_FIELDS.length)}'

local function headOrNil(bytes)
  return bytes and (#bytes == ${HEAD_BYTES} or #bytes == ${HEAD_BYTES + SETTINGS_BYTES}) and bytes or nil
end

local copies = call('MGET', HEAD, SPARE_HEAD)
local headBytes = headOrNil(copies[1]) or headOrNil(copies[2])
local head = { stamp = 0, published = 0, revision = 0, keepUntil = 0, sweptUntil = 0, walk = -1, trash = 0, rebuild = 0,
  generation = false, due = INFINITY, count = 0, hasTags = 0, isOrdered = 0, settings = '' }
if headBytes then
  ${FIELDS} = struct.unpack(HEAD_STRUCT, headBytes)
  head.settings = string.sub(headBytes, ${HEAD_BYTES + 1})
end
local isDirty, changes, hasEvictions, micros = not (copies[1] and copies[2]), {}, false, nil

local function redisMicros()
  if not micros then
    local time = call('TIME')
    micros = time[1] * 1e6 + time[2]
  end
  return micros
end

local function redisMillis() return math.floor(redisMicros() / 1000) end

local function nextStamp()
  head.stamp, isDirty = max(head.stamp + 1, micros or redisMicros()), true
  return head.stamp
end

-- Adds a change to the message that the script publishes at its end.
local function note(kind, text)
  changes[#changes + 1] = struct.pack('<c1I4c0', kind, #text, text)
  hasEvictions = hasEvictions or kind == 'E' or kind == 'X'
end

-- Returns the revision, the value, the value that it replaced, the stamp and the time of a setting's latest change.
local function settingAt(index)
  if head.settings == '' then return 0, 0, 0, 0, 0 end
  return struct.unpack('<ddddd', head.settings, 1 + index * ${SETTING_BYTES})
end

local function errorIn(reply) return type(reply) == 'table' and reply.err or nil end

-- Returns why Redis takes no writes, if it does not, and why it takes no new entries.
local function askToWrite()
  if redis.acl_check_cmd and not redis.acl_check_cmd('PUBLISH', CHANNEL, '') then
    return 'NOPERM this user may not publish to the channel ' .. CHANNEL
  end
  local epoch = format('%.0f', redisMicros())
  local refusal = errorIn(redis.pcall('HSETNX', RECEIPTS, 'epoch', epoch))
  if not (refusal and string.find(refusal, 'OOM')) then return refusal end
  -- A full Redis lets a script go on writing once it has deleted.
  local other = errorIn(redis.pcall('HDEL', RECEIPTS, ''))
  if not other then call('HSETNX', RECEIPTS, 'epoch', epoch) end
  return other, refusal
end

local function saveHead()
  local before = head.published
  if #changes > 0 then head.published = nextStamp() end
  if not isDirty then return end
  headBytes = struct.pack(HEAD_STRUCT, ${FIELDS}) .. head.settings
  call('MSET', HEAD, headBytes, SPARE_HEAD, headBytes)
  if #changes == 0 then return end
  local start = struct.pack('<c1dc0BI2', '2', before, sender, hasEvictions and 1 or 0, #headBytes)
  call('PUBLISH', CHANNEL, start .. headBytes .. '1' .. table.concat(changes))
end
`;
