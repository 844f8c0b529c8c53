import { MAX_SKEW_MILLIS } from '../../clustered/stored-entry';
import { SETTINGS } from '../head';
import { BODY_BYTES, BODY_STRUCT, FORMAT, STALE, START_BYTES, START_STRUCT } from '../records';

const FIXED_BYTES = START_BYTES + BODY_BYTES;

/** Finding, changing and storing one entry. Where Redis takes no writes, finding gives the same answer and changes nothing. */
export const ENTRIES = String.raw`
local FIXED_STRUCT = '${START_STRUCT}${BODY_STRUCT.slice(1)}'

-- Nil if there is no record, or it is none of this generation's.
local function parse(record)
  if not record or #record < ${FIXED_BYTES} then return nil end
  local form, generation, version, revision, live, idle, created, accessed, last, isOwn, tagBytes = struct.unpack(FIXED_STRUCT, record)
  if form ~= ${FORMAT} or generation ~= head.generation then return nil end
  return { version = version, revision = revision, live = live, idle = idle, created = created, accessed = accessed,
    last = last, isOwn = isOwn, tagBytes = tagBytes, record = record, time = now, isChanged = false }
end

local function deadlineOf(live, idle, created, accessed, last)
  if live > 0 then last = min(last, created + live) end
  return idle > 0 and min(last, accessed + idle) or last
end

local function deadlineIn(entry) return deadlineOf(entry.live, entry.idle, entry.created, entry.accessed, entry.last) end

local function fixedPartOf(entry)
  return struct.pack(FIXED_STRUCT, ${FORMAT}, head.generation, entry.version, entry.revision, entry.live, entry.idle,
    entry.created, entry.accessed, entry.last, entry.isOwn, entry.tagBytes)
end

-- For an entry that was found with its value.
local function recordOf(entry)
  return entry.isChanged and fixedPartOf(entry) .. string.sub(entry.record, ${FIXED_BYTES + 1}) or entry.record
end

local function followSettings(entry)
  if entry.revision >= head.revision then return end
  local _, live, _, liveStamp = settingAt(${SETTINGS.indexOf('timeToLiveSeconds')})
  local _, idle, _, idleStamp, changedAt = settingAt(${SETTINGS.indexOf('timeToIdleSeconds')})
  if entry.isOwn == 0 and liveStamp > entry.revision then entry.live = live end
  if entry.isOwn == 0 and idleStamp > entry.revision then
    -- Reads were not being noted, so nobody knows how long it has been idle.
    if entry.idle == 0 then entry.accessed = max(entry.accessed, min(changedAt, now)) end
    entry.idle = idle
  end
  entry.revision, entry.isChanged = head.revision, true
end

-- An entry from the future is moved back to the present. But the reader may be the one who is wrong, and Redis's clock tells.
local function followClock(entry)
  local latest = max(entry.created, entry.accessed)
  if latest <= now + ${MAX_SKEW_MILLIS} then return end
  if isSystemClock then entry.time = max(now, redisMillis()) end
  local millis = latest - entry.time
  if millis <= ${MAX_SKEW_MILLIS} then return end
  -- A deadline that an expiry policy gave goes with the times. A date that a user gave stays.
  if entry.live == INFINITY then entry.last = entry.last - millis end
  entry.created, entry.accessed, entry.isChanged, entry.isMovedBack = entry.created - millis, entry.accessed - millis, true, true
end

local function isAlive(entry)
  followSettings(entry)
  followClock(entry)
  return entry.isOwn ~= ${STALE} and entry.time <= deadlineIn(entry)
end

local function scheduleEntry(key, entry) return schedule(key, deadlineIn(entry), entry.time, entry.isOwn == ${STALE}) end

-- Stores new times for an entry, and has Redis expire it by them.
local function save(key, entry)
  entry.isChanged = true
  if not mayWrite() then return end
  local name, lifetime = ENTRY .. key, scheduleEntry(key, entry)
  call('SETRANGE', name, 0, fixedPartOf(entry))
  if not lifetime then return call('PERSIST', name) end
  local left = entry.isMovedBack and call('PTTL', name) or -1
  if left < 0 or left > tonumber(lifetime) then call('PEXPIRE', name, lifetime) end
end

local function drop(key, kind)
  call('UNLINK', ENTRY .. key)
  forget(key)
  if kind then note(kind, key) end
end

-- Announces that an entry has expired, unless that was done before. Returns it if it stays as a stale copy.
local function expire(key, entry, deadline)
  local isNews = entry.isOwn ~= ${STALE}
  if staleMillis == 0 or entry.time > deadline + staleMillis then
    if mayWrite() then drop(key, isNews and 'X') end
    return nil
  end
  -- Lifetimes of its own stay in it, for a loader that renews it.
  if entry.isOwn == 0 or entry.live + entry.idle == 0 then entry.live, entry.idle = INFINITY, 0 end
  entry.last, entry.isOwn = deadline, ${STALE}
  if isNews or entry.isChanged then save(key, entry) end
  if isNews and isWriting then note('X', key) end
  return entry
end

local function peek(key, wantsValue)
  return parse(wantsValue and call('GET', ENTRY .. key) or call('GETRANGE', ENTRY .. key, 0, ${FIXED_BYTES - 1}))
end

-- The entry, if it is alive. Otherwise nil, and the stale copy if there is one.
local function find(key, wantsValue)
  local entry = peek(key, wantsValue)
  if not entry then return nil end
  if not isAlive(entry) then return nil, expire(key, entry, deadlineIn(entry)) end
  if entry.isChanged then save(key, entry) end
  if entry.isMovedBack and isWriting then note('I', key) end
  return entry
end

-- Notes a read at that time.
local function use(key, entry, time)
  if entry.idle > 0 and time > entry.accessed and entry.isOwn ~= ${STALE} then
    entry.accessed = time
    save(key, entry)
  end
  if wantsOrder and mayWrite() and head.keepUntil ~= 0 then call('ZADD', ORDER, 'XX', format('%.0f', nextStamp()), key) end
end

-- For a key that is in the index, though Redis no longer has its entry or a stale copy.
local function noteLoss(key)
  flushIndex()
  local deadline = tonumber(call('ZSCORE', DEADLINES, key) or '')
  if not (deadline and mayWrite() and forget(key)) or deadline < LEAST_DEADLINE then return end
  note(deadline < now + ${MAX_SKEW_MILLIS} and 'X' or 'E', key)
end

local function tagsIn(body)
  local _, _, _, _, tagBytes = struct.unpack('${BODY_STRUCT}', body)
  return tagBytes == 0 and '' or string.sub(body, ${BODY_BYTES + 1}, ${BODY_BYTES} + tagBytes)
end

-- The lifetimes are in milliseconds, or empty for the cache's.
local function store(key, name, lifetimes, body)
  local live, idle = cacheLive, cacheIdle
  if lifetimes ~= '' then
    live, idle = string.match(lifetimes, '(%S+) (%S+)')
    live, idle = tonumber(live), tonumber(idle)
  end
  local created, accessed, last, _, tagBytes = struct.unpack('${BODY_STRUCT}', body)
  local lifetime, version = schedule(key, deadlineOf(live, idle, created, accessed, last), now), nextStamp()
  if tagBytes > 0 or head.hasTags == 1 then setTags(key, tagsIn(body)) end
  if head.isOrdered == 1 then call('ZADD', ORDER, format('%.0f', version), key) end
  local record = struct.pack('${START_STRUCT}', ${FORMAT}, head.generation, version, head.revision, live, idle) .. body
  if lifetime then call('SET', name, record, 'PX', lifetime) else call('SET', name, record) end
end
`;
