import { MAX_SKEW_MILLIS } from '../clustered/stored-entry';
import { Script } from '../redis/script';

/**
 * All that Redis does for a cache in layout 1. It is frozen, since it has to agree with the script of earlier releases.
 * docs/formats.md describes the keys, the records and the messages.
 *
 * ARGV: the operation, the channel, a new message id, the caller's clock, its cache's two lifetimes in milliseconds and
 * its limit on entries (0 is none for all three), 1 if the clock is the system's, and then the operation's own arguments.
 */
export const SCRIPT = new Script(String.raw`
local HEAD, ENTRIES, DEADLINES, ORDER, TAGS, LOADS, CHANGED, LOCK = unpack(KEYS)
local op, channel, id = ARGV[1], ARGV[2], ARGV[3]
local now, cacheLive, cacheIdle, most = tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6]), tonumber(ARGV[7])
local call, NO_HEAD, changes = redis.call, '00000000000000000000', {}

local function publish(payload)
  local before = call('GETSET', HEAD, id) or NO_HEAD
  return call('PUBLISH', channel, before .. id .. payload)
end

local function note(kind, text)
  changes[#changes + 1] = kind .. struct.pack('<I4', #text) .. text
end

local function serverMillis()
  local time = call('TIME')
  return time[1] * 1000 + time[2] / 1000
end

local function parse(traits)
  local accessed, rest = string.match(traits, '^1 (%S+) (.*)$')
  local created, live, idle, last, version, tags = string.match(rest or '', '^(%S+) (%S+) (%S+) (%S+) (%S+)(.*)$')
  accessed, created, live, idle, last = tonumber(accessed), tonumber(created), tonumber(live), tonumber(idle), tonumber(last)
  if not (accessed and created and live and idle and last) then return nil end
  if live < 0 then live, idle = cacheLive, cacheIdle end
  if live > 0 then last = math.min(last, created + live) end
  return { text = traits, rest = rest, accessed = accessed, created = created, idle = idle, last = last, version = version, tags = tags }
end

local function deadlineOf(entry)
  return entry.idle > 0 and math.min(entry.last, entry.accessed + entry.idle) or entry.last
end

local function untag(key, entry)
  for tag in string.gmatch(entry and entry.tags or '', '%S+') do call('ZREM', TAGS, tag .. ' ' .. key) end
end

local function drop(key, kind)
  local traits = call('HGET', ENTRIES, 't' .. key)
  untag(key, traits and parse(traits))
  call('HDEL', ENTRIES, 't' .. key, 'v' .. key)
  call('ZREM', DEADLINES, key)
  call('ZREM', ORDER, key)
  if traits then note(kind, key) end
  return traits
end

-- Moves an entry's times back, and with them a deadline that an expiry policy gave it.
local function moveBack(key, entry, millis)
  local lifetimes, last = string.match(entry.rest, '^%S+ (%S+ %S+) (%S+)')
  if string.find(lifetimes, '^Infinity') and tonumber(last) < 9e15 then last = string.format('%.17g', last - millis) end
  local times = string.format('1 %.17g %.17g', entry.accessed - millis, entry.created - millis)
  entry = parse(table.concat({ times, lifetimes, last, entry.version }, ' ') .. entry.tags)
  call('HSET', ENTRIES, 't' .. key, entry.text)
  if deadlineOf(entry) < 1e15 then call('ZADD', DEADLINES, deadlineOf(entry), key) end
  note('I', key)
  return entry
end

-- The entry if it is alive. One that cannot be understood is passed on as it is, and has no version.
local function find(key)
  local traits = call('HGET', ENTRIES, 't' .. key)
  if not traits then return nil end
  local entry = parse(traits)
  if not entry then return nil, traits end
  local latest, time = math.max(entry.created, entry.accessed), now
  -- The reader may be the one who is wrong, and must not cut the entry short for everybody. Redis's clock tells.
  if latest > time + ${MAX_SKEW_MILLIS} and ARGV[8] == '1' then time = math.max(time, math.floor(serverMillis())) end
  if latest > time + ${MAX_SKEW_MILLIS} then entry = moveBack(key, entry, latest - time) end
  if time <= deadlineOf(entry) then return entry end
  drop(key, 'X')
end

local function touch(key, at)
  local traits = call('HGET', ENTRIES, 't' .. key)
  local entry = traits and parse(traits)
  if entry and entry.idle > 0 and tonumber(at) > entry.accessed and tonumber(at) <= deadlineOf(entry) then
    call('HSET', ENTRIES, 't' .. key, '1 ' .. at .. ' ' .. entry.rest)
  end
end

local function read(key, isUse)
  local entry, unknown = find(key)
  if not entry then return unknown and { unknown, '' } or {} end
  if isUse and entry.idle > 0 then touch(key, ARGV[4]) end
  if isUse and most > 0 then call('ZADD', ORDER, serverMillis(), key) end
  return { entry.text, call('HGET', ENTRIES, 'v' .. key) or '' }
end

-- A score is never later than the deadline was when it was set. Reads postpone deadlines without changing it.
local function sweep(count)
  local due = call('ZRANGEBYSCORE', DEADLINES, '-inf', '(' .. ARGV[4], 'LIMIT', 0, count)
  for _, key in ipairs(due) do
    local entry = find(key)
    if entry then call('ZADD', DEADLINES, deadlineOf(entry), key) else call('ZREM', DEADLINES, key) end
  end
  return #due
end

local function trim(count)
  local excess = most > 0 and math.min(call('ZCARD', ORDER) - most, count) or 0
  if excess > 0 then for _, key in ipairs(call('ZRANGE', ORDER, 0, excess - 1)) do drop(key, 'E') end end
end

-- The token of a key's load while its lease lasts, and the tags that were removed since it began.
local function loadOf(key)
  local token, expires, tags = string.match(call('HGET', LOADS, key) or '', '^(%S+) (%S+)(.*)$')
  if token and tonumber(expires) > serverMillis() then return token, tags end
end

local function lease(key, token, millis, tags)
  call('HSET', LOADS, key, token .. ' ' .. string.format('%.0f', serverMillis() + millis) .. tags)
  call('PEXPIRE', LOADS, 60000)
end

local function holds(key, condition, entry, newTags)
  if condition == '' then return true end
  if condition == 'absent' then return not entry end
  if condition == 'present' then return entry ~= nil end
  if string.sub(condition, 1, 1) == '=' then return entry ~= nil and entry.version == string.sub(condition, 2) end
  local token, removed = loadOf(key)
  if token ~= string.sub(condition, 2) then return false end
  for tag in string.gmatch(newTags, '%S+') do if string.find(removed .. ' ', ' ' .. tag .. ' ', 1, true) then return false end end
  return true
end

local function run(key, a, b, c, d, e)
  if op == 'get' then
    if b ~= '' then touch(key, b) end
    return read(key, a == '1')
  elseif op == 'put' then
    local entry, new = find(key), parse(a)
    local old = entry and (c == 'absent' or c == 'present' or e == '1') and read(key) or {}
    if not holds(key, c, entry, new.tags) then return { 0, c == 'absent' and old or {} } end
    untag(key, entry)
    call('HSET', ENTRIES, 't' .. key, a, 'v' .. key, b)
    call('HDEL', LOADS, key)
    call('ZADD', ORDER, most > 0 and serverMillis() or now, key)
    if deadlineOf(new) < 1e15 then call('ZADD', DEADLINES, deadlineOf(new), key) elseif entry then call('ZREM', DEADLINES, key) end
    for tag in string.gmatch(new.tags, '%S+') do call('ZADD', TAGS, 0, tag .. ' ' .. key) end
    trim(16)
    note(d == '1' and 'I' or entry and 'U' or 'N', key)
    return { entry and 2 or 1, old }
  elseif op == 'remove' then
    if not holds(key, a, a ~= '' and find(key) or nil, '') then return { -1, {} } end
    local value = call('HGET', ENTRIES, 'v' .. key)
    local traits = drop(key, b == '1' and 'I' or 'R')
    if not traits then note('I', key) end
    call('HDEL', LOADS, key)
    return traits and { 1, { traits, c == '1' and value or '' } } or { 0, {} }
  elseif op == 'redate' then
    local traits = call('HGET', ENTRIES, 't' .. key)
    local entry = traits and parse(traits)
    if not entry or entry.created ~= tonumber(a) then return 0 end
    traits = string.match(traits, '^1 %S+ %S+ ') .. b .. ' ' .. entry.version .. entry.tags
    local deadline = deadlineOf(parse(traits))
    call('HSET', ENTRIES, 't' .. key, traits)
    call('ZADD', DEADLINES, deadline, key)
    if deadline + c < deadlineOf(entry) then note('I', key) end
  elseif op == 'claim' then
    local entry = find(key)
    if entry and entry.version ~= c and c ~= '*' then return { 0, read(key, true) } end
    if c ~= '*' and loadOf(key) and loadOf(key) ~= a then return { 0, {} } end
    if c ~= '' and c ~= '*' and not entry then return { 0, {} } end
    lease(key, a, b, '')
    return { 1, {} }
  elseif op == 'renew' then
    local token, tags = loadOf(key)
    if token ~= a then return -1 end
    lease(key, a, b, tags)
    return 1
  elseif op == 'unclaim' then
    if loadOf(key) ~= a then return 0 end
    call('HDEL', LOADS, key)
    return call('PUBLISH', channel .. ':free', key)
  elseif op == 'lock' then
    -- Each holder and waiter has a ticket. One holds the lock when no earlier ticket conflicts with it.
    local time, all, tickets, last, own = serverMillis(), call('HGETALL', LOCK), {}, 0, nil
    for index = 1, #all, 2 do
      local ticket, mode, expires = string.match(all[index + 1], '^(%d+) (%a+) (%d+)$')
      if not ticket or tonumber(expires) <= time then call('HDEL', LOCK, all[index])
      elseif all[index] == a then own = tonumber(ticket)
      else tickets[tonumber(ticket)], last = mode, math.max(last, tonumber(ticket)) end
    end
    if not own and d == 'renew' then return -1 end
    own = own or last + 1
    call('HSET', LOCK, a, string.format('%d %s %.0f', own, c, time + b))
    call('PEXPIRE', LOCK, 60000)
    for ticket, mode in pairs(tickets) do if ticket < own and (mode == 'write' or c == 'write') then return 0 end end
    return 1
  elseif op == 'unlock' then
    call('HDEL', LOCK, a)
    return call('EXISTS', LOCK) == 1 and call('PUBLISH', channel .. ':free', key) or 0
  elseif op == 'untag' then
    local loads = a == '1' and call('HGETALL', LOADS) or {}
    for index = 1, #loads, 2 do call('HSET', LOADS, loads[index], loads[index + 1] .. ' ' .. key) end
    if a == '1' then note('T', b) end
    local removed = {}
    for index, member in ipairs(call('ZRANGEBYLEX', TAGS, '[' .. key .. ' ', '(' .. key .. '!', 'LIMIT', 0, 500)) do
      removed[index] = string.sub(member, #key + 2)
      drop(removed[index], 'R')
      call('HDEL', LOADS, removed[index])
      call('ZREM', TAGS, member)
    end
    return removed
  elseif op == 'clear' then
    call('UNLINK', ENTRIES, DEADLINES, ORDER, TAGS, LOADS)
    note('C', '')
  elseif op == 'touch' then
    for index = 9, #ARGV, 2 do touch(ARGV[index], ARGV[index + 1]) end
  elseif op == 'keys' then
    local page, keys = call('ZSCAN', ORDER, key, 'COUNT', 500), {}
    for index = 1, #page[2], 2 do if a ~= '1' or find(page[2][index]) then keys[#keys + 1] = page[2][index] end end
    return { page[1], keys }
  elseif op == 'has' then return find(key) and 1 or 0
  elseif op == 'size' then return call('ZCARD', ORDER)
  elseif op == 'sweep' then
    trim(500)
    return sweep(500)
  elseif op == 'unload' then return call('UNLINK', LOADS)
  end
  return 0
end

-- A Redis that is full lets a script go on writing once it has deleted. Only new entries are to be refused.
if op ~= 'put' then call('HDEL', LOADS, '') end
local result = run(unpack(ARGV, 9, 14))
if #changes > 0 then publish('1' .. table.concat(changes)) end
return result
`);
