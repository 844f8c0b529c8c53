// The operations on a bucket as a whole: sweeping, rebuilding its indexes, its settings and its limit.
import { PAGE } from './entry-scripts';
import { SETTING_BYTES, SETTINGS_BYTES } from './head';
import { lenientScript, writeScript } from './lua/batch';
import { UPKEEP } from './lua/upkeep';
import { BODY_BYTES, START_BYTES } from './records';

/** Another process takes a sweep over so long after its last step. */
const SWEEP_LEASE_MILLIS = 1000;

/** Does one step. Replies `m` if there is more, `y` if not, `b` if another process is at it, or `P` for a rebuild first. */
export const SWEEP = writeScript(String.raw`${UPKEEP}
local function sweep(isGoingOn, isElsewhere)
  if isGoingOn == '' and redisMillis() < head.sweptUntil then return 'b' end
  if isElsewhere ~= '' and head.walk > 0 then head.walk, isDirty = 0, true end
  if (wantsOrder or head.walk >= 0) and not isIndexed() then return 'P' end
  local hasMore = walk(${PAGE}) or expireDue(${PAGE}) or trim(${PAGE}) or emptyTrash(${PAGE})
  head.sweptUntil, isDirty = hasMore and redisMillis() + ${SWEEP_LEASE_MILLIS} or 0, true
  if hasMore and head.keepUntil ~= 0 then keepIndexes(0) end
  return hasMore and 'm' or 'y'
end`);

export const WALK_AGAIN = writeScript(String.raw`
local function walkAgain(_)
  if head.keepUntil ~= 0 and head.revision ~= 0 then head.walk, isDirty = 0, true end
  return 'y'
end`);

/**
 * Indexes the entries in one page of all Redis's keys, and frees those of earlier generations. Replies `y` if the indexes are
 * whole, or `m` with the number of the rebuild and the next cursor. One with another number has to start again.
 */
export const REBUILD = writeScript(String.raw`
local function rebuild(cursor)
  if isIndexed() then return 'y' end
  local page = call('SCAN', cursor, 'MATCH', string.gsub(ENTRY, '[%[%]%*%?\\]', '\\%0') .. '*', 'COUNT', ${2 * PAGE})
  for _, name in ipairs(page[2]) do
    local key = string.sub(name, #ENTRY + 1)
    local entry, stale = find(key)
    entry = entry or stale
    if entry then
      scheduleEntry(key, entry)
      local tagsAt = ${START_BYTES + BODY_BYTES}
      setTags(key, entry.tagBytes == 0 and '' or call('GETRANGE', name, tagsAt, tagsAt + entry.tagBytes - 1))
      if head.isOrdered == 1 then call('ZADD', ORDER, 'NX', format('%.0f', entry.version), key) end
    else call('UNLINK', name) end
    flushIndex()
  end
  return 'm', { head.rebuild, page[1] }, true
end`);

/** Replies `y` if the indexes are whole now, which they are not if one was evicted again meanwhile. */
export const END_REBUILD = writeScript(String.raw`
local function endRebuild(number)
  if not isIndexed() and head.rebuild == tonumber(number) then head.rebuild, isDirty = 0, true end
  return head.rebuild == 0 and 'y' or 'n'
end`);

/** Takes the change of a setting, unless it has a later one. */
export const CONFIGURE = writeScript(
  String.raw`
local function configure(index, revision, value, replaced)
  index, revision, value, replaced = tonumber(index), tonumber(revision), tonumber(value), tonumber(replaced)
  local oldRevision, oldValue, oldReplaced, stamp, time = settingAt(index)
  if revision <= oldRevision then return 'n' end
  -- Each process of a fleet may make the same change, and the entries need to follow it only once.
  if oldRevision == 0 or value ~= oldValue or replaced ~= oldReplaced then
    stamp, time = nextStamp(), now
    head.revision = stamp
    if head.keepUntil ~= 0 then head.walk = 0 end
  end
  local all, at = head.settings, index * ${SETTING_BYTES}
  if all == '' then all = string.rep('\0', ${SETTINGS_BYTES}) end
  local change = struct.pack('<ddddd', revision, value, replaced, stamp, time)
  head.settings = string.sub(all, 1, at) .. change .. string.sub(all, at + ${SETTING_BYTES + 1})
  note('S', '')
  return 'y'
end`,
  { sharesPage: true },
);

/** Replies with the number of live entries and stale copies, and the stamps of the last uses of the `count` that were used longest ago. */
export const OLDEST = lenientScript(String.raw`${UPKEEP}
local function oldest(count)
  if not mayWrite() or head.keepUntil == 0 or not isIndexed() or walk(${PAGE}) then return 'n', { 0, {} } end
  if head.due < now then expireDue(${PAGE}) end
  local stamps, members = {}, call('ZRANGE', ORDER, 1, count, 'WITHSCORES')
  for at = 2, #members, 2 do stamps[at / 2] = tonumber(members[at]) end
  return 'y', { call('ZCOUNT', DEADLINES, ARGV[1], '+inf') + call('ZCOUNT', DEADLINES, '(-inf', format('(%.0f', LEAST_DEADLINE)), stamps }
end`);

/** Evicts the entries that have not been used since the stamp. */
export const EVICT = writeScript(String.raw`${UPKEEP}
local function evictUpTo(stamp)
  evict(call('ZRANGEBYSCORE', ORDER, '(-inf', stamp, 'LIMIT', 0, ${PAGE}))
  return 'y'
end`);
