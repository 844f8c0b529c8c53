// The operations on entries. A key is a printed key, and an empty argument is false.
import { lenientScript, writeScript } from './lua/batch';
import { SWEEP_LEEWAY_MILLIS } from './lua/indexes';
import { LOADS } from './lua/loads';
import { PLAIN_PUTS } from './lua/plain-puts';
import { UPKEEP } from './lua/upkeep';
import { STALE } from './records';

/** So many entries are looked at in one step, which holds Redis up for a few milliseconds. */
export const PAGE = 500;

/** Replies `y` with the record, if it is wanted, or `n`. */
export const READ = lenientScript(
  String.raw`
local function read(key, isUse, wantsValue)
  local entry = find(key, wantsValue ~= '')
  if not entry then return 'n' end
  if isUse ~= '' then use(key, entry, entry.time) end
  return 'y', wantsValue ~= '' and recordOf(entry)
end`,
  true,
);

/** Replies `y` with the record of the stale copy, or `n`. It counts for the order of eviction. */
export const READ_STALE = lenientScript(
  String.raw`
local function readStale(key)
  local _, stale = find(key, true)
  if not stale then return 'n' end
  use(key, stale, stale.time)
  return 'y', recordOf(stale)
end`,
  true,
);

/** Nobody need hear of it, since no process has a near copy of a stale copy. */
export const DROP_STALE = writeScript(String.raw`
local function dropStale(key)
  local _, stale = find(key)
  if stale then drop(key) end
  return 'y'
end`);

/** Notes a read that a near copy answered. */
export const TOUCH = lenientScript(String.raw`
local function touch(key, time)
  local entry = peek(key)
  if entry then followSettings(entry) end
  if entry and tonumber(time) <= deadlineIn(entry) then use(key, entry, tonumber(time)) end
  return 'y'
end`);

const PUTTING = String.raw`${LOADS}
local added = 0

-- Writers keep the indexes from growing, in case no process stays to sweep, or Redis evicts.
local function afterwards()
  if added == 0 then return end
  ${UPKEEP}
  if head.due < now - ${SWEEP_LEEWAY_MILLIS} then expireDue(2 * added + 8) end
  if #sampleLost(math.ceil(added / 16)) > 0 then
    for _, key in ipairs(sampleLost(3 * added + 8)) do noteLoss(key) end
  end
  if limit > 0 then walk(${PAGE}) end
  trim(added + 16)
end

local function put(key, guard, isQuiet, wantsOld, lifetimes, body)
  local name, isUpdate, old, stale = ENTRY .. key, nil, nil, nil
  local isDue = head.due < now and tonumber(call('ZSCORE', DEADLINES, key) or 'inf') < now
  if guard == '' and wantsOld == '' and not isDue and head.trash == 0 and head.walk < 0 and staleMillis == 0 then
    isUpdate = call('EXISTS', name) == 1
  else
    old, stale = find(key, wantsOld ~= '' or guard == 'absent' or guard == 'present')
    if guard ~= '' and not holds(guard, key, old, tagsIn(body)) then return 'n', guard == 'absent' and recordOf(old) end
    if isDue and not (old or stale) then noteLoss(key) end
    isUpdate = old ~= nil
  end
  if fullness then return 'F', fullness end
  store(key, name, lifetimes, body)
  endLoad(key)
  note(isQuiet ~= '' and 'I' or isUpdate and 'U' or 'N', key)
  if isUpdate then return 'U', (wantsOld ~= '' or guard == 'present') and recordOf(old), guard == 'present' end
  added = added + 1
  return 'N'
end`;

/**
 * Replies `N` for a new entry, `U` for an update, `n` if the guard does not hold, or `F` with Redis's words if it is full. The
 * payload is otherwise the old record, if it is wanted or the guard is about it.
 */
export const PUT = writeScript(PUTTING);

/** The same for the commonest put: with no guard, no tags and the cache's lifetimes. */
export const PLAIN_PUT = writeScript(
  `${PUTTING}\nlocal function plainPut(key, body) return put(key, '', '', '', '', body) end`,
  { shortCut: PLAIN_PUTS },
);

/** Replies `R` with the record if it is wanted, `a` if there was none, or `n` if the guard does not hold. */
export const REMOVE = writeScript(String.raw`${LOADS}
local function remove(key, guard, isQuiet, wantsOld)
  local entry = find(key, wantsOld ~= '')
  if guard ~= '' and not holds(guard, key, entry, '') then return 'n' end
  endLoad(key)
  if not entry then noteLoss(key) end
  drop(key, entry and isQuiet == '' and 'R' or 'I')
  return entry and 'R' or 'a', entry and wantsOld ~= '' and recordOf(entry)
end`);

/** Ends the entry's lifetime and its load. Replies `y` if it was alive, or `n`. */
export const EXPIRE = writeScript(String.raw`${LOADS}
local function expireNow(key)
  local entry = find(key)
  endLoad(key)
  if entry then expire(key, entry, entry.time - 1) else note('I', key) end
  return entry and 'y' or 'n'
end`);

/** Gives the entry that was put at `created` the deadline of an expiry policy. Near copies go if that is sooner by over `slack`. */
export const SET_DEADLINE = writeScript(String.raw`
local function setDeadline(key, created, deadline, slack)
  local entry = peek(key)
  if not entry or entry.isOwn == ${STALE} or entry.created ~= tonumber(created) then return 'n' end
  if tonumber(deadline) + tonumber(slack) < deadlineIn(entry) then note('I', key) end
  entry.live, entry.idle, entry.last, entry.isOwn = INFINITY, 0, tonumber(deadline), 1
  save(key, entry)
  return 'y'
end`);

/** Removes every entry and load at once, and announces that as `kind`. Replies `m` if their memory has yet to be freed. */
export const CLEAR = writeScript(String.raw`${UPKEEP}
local function clear(kind)
  startGeneration()
  call('UNLINK', PREFIX .. 'loads', PREFIX .. 'moved')
  note(kind, '')
  return emptyTrash(${PAGE}) and 'm' or 'y'
end`);

/** Publishes a change that has no content. */
export const ANNOUNCE = writeScript(String.raw`
local function announce(kind)
  note(kind, '')
  return 'y'
end`);

/** Replies `y`, or `P` if the indexes must be rebuilt, with the next cursor and a page of keys. */
export const KEYS = lenientScript(String.raw`
local function keys(cursor, isLiveOnly)
  local code, found = isIndexed() and 'y' or 'P', {}
  local page = head.keepUntil == 0 and { '0', {} } or call('ZSCAN', DEADLINES, cursor, 'COUNT', ${PAGE})
  for at = 1, #page[2], 2 do
    local key = page[2][at]
    local mayHaveExpired = isLiveOnly ~= '' and (head.walk >= 0 or tonumber(page[2][at + 1]) < now)
    if key == '' then
    elseif call('EXISTS', ENTRY .. key) == 0 then noteLoss(key)
    elseif tonumber(page[2][at + 1]) < LEAST_DEADLINE then
    elseif not mayHaveExpired or find(key) then found[#found + 1] = key end
  end
  return code, { page[1], found }
end`);

/** Replies `y` with the number of live entries, or `P` if the index is in doubt and the keys have to be counted. */
export const SIZE = lenientScript(String.raw`${UPKEEP}
local function size(sample)
  if not isIndexed() or head.walk >= 0 then return 'P' end
  if head.keepUntil == 0 then return 'y', 0 end
  for _, key in ipairs(sampleLost(sample)) do
    if tonumber(call('ZSCORE', DEADLINES, key)) >= now then return 'P' end
  end
  return 'y', call('ZCOUNT', DEADLINES, ARGV[1], '+inf')
end`);
