import { HEAD_BYTES, HEAD_FIELDS, SETTINGS_BYTES } from '../head';
import { BODY_STRUCT, FORMAT, START_STRUCT } from '../records';
import { WRITE_ARGUMENTS } from './batch';
import { GRACE_MILLIS, LARGEST_EXPIRING_INDEX, SWEEP_LEEWAY_MILLIS } from './indexes';

const FIELDS = HEAD_FIELDS.join(', ');

/**
 * A short cut for puts of a key and a body, with the cache's lifetimes and nothing else. It stands before the general script, and
 * does just what that would, in half the time: a script makes all its functions anew at every call.
 *
 * Whatever is out of the ordinary, it leaves to the general script before it has changed anything.
 */
export const PLAIN_PUTS = String.raw`
local function putPlainly()
  local call, format, ARGV, FIRST = redis.call, string.format, ARGV, ${WRITE_ARGUMENTS + 1}
  local prefix = string.sub(KEYS[1], 1, -#'head' - 1)
  local spareHead, receipts, deadlines, channel = prefix .. 'spare-head', prefix .. 'receipts', prefix .. 'deadlines', prefix .. ARGV[9]
  local bytes = call('GET', KEYS[1])
  if not bytes or (#bytes ~= ${HEAD_BYTES} and #bytes ~= ${HEAD_BYTES + SETTINGS_BYTES}) then return end
  local ${FIELDS} = struct.unpack('<${'d'.repeat(HEAD_FIELDS.length)}', bytes)
  local now, live, idle, time = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), call('TIME')
  local micros = time[1] * 1e6 + time[2]
  local millis = math.floor(micros / 1000)
  if hasTags + isOrdered + trash ~= 0 or walk >= 0 or keepUntil <= millis or due < now - ${SWEEP_LEEWAY_MILLIS}
    or ARGV[5] ~= '' or ARGV[6] == '' or ARGV[7] ~= '' or ARGV[10] ~= '0' or revision ~= tonumber(ARGV[12])
    or (redis.acl_check_cmd and not redis.acl_check_cmd('PUBLISH', channel, '')) then return end

  local sender, sequence, previous, oldestUnanswered = ARGV[8], tonumber(ARGV[13]), tonumber(ARGV[14]), tonumber(ARGV[15])
  local stored, outcomes = call('HMGET', receipts, 'epoch', sender), {}
  if stored[1] ~= ARGV[11] or not stored[2] then return end
  local _, last, earlier = cmsgpack.unpack(stored[2])
  if sequence <= last or last < previous then return end
  for at = 1, #earlier do
    if earlier[at][1] >= oldestUnanswered then outcomes[#outcomes + 1] = earlier[at] end
  end

  local entryPrefix, names, codes, isNew, added = prefix .. 'e:', {}, {}, {}, 0
  for at = FIRST, #ARGV, 2 do
    local key = ARGV[at]
    if due < now and tonumber(call('ZSCORE', deadlines, key) or 'inf') < now then return end
    local name = entryPrefix .. key
    names[#names + 1] = name
    if isNew[key] or call('EXISTS', name) == 1 then codes[#names] = 'U' else codes[#names], isNew[key], added = 'N', true, added + 1 end
  end
  for _, key in ipairs(added == 0 and {} or call('ZRANDMEMBER', deadlines, math.ceil(added / 16))) do
    if key ~= '' and call('EXISTS', entryPrefix .. key) == 0 and tonumber(call('ZSCORE', deadlines, key)) >= now then return end
  end

  local letters = table.concat(codes)
  outcomes[#outcomes + 1] = { sequence, letters, {} }
  -- The first write, which a Redis that is full or read-only refuses.
  if type(redis.pcall('HSET', receipts, sender, cmsgpack.pack(millis, sequence, outcomes))) == 'table' then return end

  local keys, index, changes, keptUntil, lastDeadline, score, lifetime = {}, {}, {}, keepUntil, nil, nil, nil
  stamp = math.max(stamp, micros)
  for number = 1, #names do
    local key, body = ARGV[FIRST + 2 * number - 2], ARGV[FIRST + 2 * number - 1]
    local created, accessed, deadline = struct.unpack('${BODY_STRUCT.slice(0, 4)}', body)
    if live > 0 and created + live < deadline then deadline = created + live end
    if idle > 0 and accessed + idle < deadline then deadline = accessed + idle end
    if deadline ~= lastDeadline then
      local left = math.max(math.ceil(deadline - now), 1)
      lastDeadline, due, score, lifetime = deadline, math.min(due, deadline), '+inf', nil
      if left < 1e15 then score, lifetime = format('%.17g', deadline), format('%.0f', left) end
      -- In steps of a second, so that most calls leave the index's expiry alone.
      keepUntil = math.max(keepUntil, lifetime and math.floor((millis + left) / 1000) * 1000 + ${GRACE_MILLIS} or math.huge)
    end
    stamp = stamp + 1
    local record = struct.pack('${START_STRUCT}', ${FORMAT}, generation, stamp, revision, live, idle) .. body
    if lifetime then call('SET', names[number], record, 'PX', lifetime) else call('SET', names[number], record) end
    keys[number], index[2 * number - 1], index[2 * number] = key, score, key
    changes[number] = struct.pack('<c1I4c0', codes[number], #key, key)
  end
  call('ZADD', deadlines, unpack(index))
  call('HDEL', prefix .. 'loads', unpack(keys))
  local hasGrown = added > 0 and keepUntil ~= math.huge
  if keepUntil == keptUntil and not hasGrown then
  elseif keepUntil == math.huge or call('ZCARD', deadlines) > ${LARGEST_EXPIRING_INDEX} then call('PERSIST', deadlines)
  else call('PEXPIREAT', deadlines, format('%.0f', keepUntil)) end

  local before = published
  stamp = stamp + 1
  published = stamp
  bytes = struct.pack('<${'d'.repeat(HEAD_FIELDS.length)}', ${FIELDS}) .. string.sub(bytes, ${HEAD_BYTES + 1})
  call('MSET', KEYS[1], bytes, spareHead, bytes)
  call('PUBLISH', channel, struct.pack('<c1dc0BI2', '2', before, sender, 0, #bytes) .. bytes .. '1' .. table.concat(changes))
  return { bytes, stored[1], letters, {} }
end

local reply = putPlainly()
if reply then return reply end
`;
