// The operations on all the entries that have a tag or a prefix, or are stale copies, in pages. The first two leave alone what was
// written after their first page, which also ends the loads of such entries.
//
// Each replies `y` at the end, `m` if there is more, or `P` if the indexes must first be rebuilt; with the stamp at which it
// began, where to go on, and the keys that were alive.
import { PAGE } from './entry-scripts';
import { writeScript } from './lua/batch';
import { LOADS } from './lua/loads';

const ENDING = String.raw`${LOADS}
-- Removes an entry or its stale copy, or makes it expire. Returns whether it was alive.
local function endEntry(key, began, isExpiry)
  local entry, stale = find(key)
  if not (entry or stale) then return noteLoss(key) end
  if (entry or stale).version >= began then return false end
  endLoad(key)
  if not isExpiry then drop(key, entry and 'R' or 'I') elseif entry then expire(key, entry, entry.time - 1) end
  return entry ~= nil
end
`;

export const END_TAGGED = writeScript(
  String.raw`${ENDING}
local budget = ${PAGE}

local function endTagged(tag, tagInJson, isExpiry, began, after)
  if began == '' then
    began = nextStamp()
    local loads = call('HGETALL', LOADS)
    for at = 1, #loads, 2 do
      if parseLoad(loads[at + 1]) then call('HSET', LOADS, loads[at], loads[at + 1] .. ' ' .. tag) else call('HDEL', LOADS, loads[at]) end
    end
    note('T', tagInJson)
  end
  began = tonumber(began)
  if not isIndexed() then return 'P', { began, after, {} }, true end
  local members, ended = call('ZRANGEBYLEX', TAGS, '(' .. tag .. ' ' .. after, '(' .. tag .. '!', 'LIMIT', 0, budget), {}
  budget = budget - #members
  for _, member in ipairs(members) do
    after = string.sub(member, #tag + 2)
    if endEntry(after, began, isExpiry ~= '') then ended[#ended + 1] = after end
  end
  return budget == 0 and 'm' or 'y', { began, after, ended }, true
end`,
  { sharesPage: true },
);

/** A printed key that is a string is its JSON, so it begins with the prefix's JSON, less the closing quote. */
export const REMOVE_PREFIXED = writeScript(String.raw`${ENDING}
local function removePrefixed(prefixInJson, began, cursor)
  local start = string.sub(prefixInJson, 1, -2)
  if began == '' then
    began = nextStamp()
    for _, key in ipairs(call('HKEYS', LOADS)) do
      if string.sub(key, 1, #start) == start then call('HDEL', LOADS, key) end
    end
    note('p', prefixInJson)
  end
  began = tonumber(began)
  if not isIndexed() then return 'P', { began, '', {} }, true end
  flushIndex()
  local pattern, removed = string.gsub(start, '[%[%]%*%?\\]', '\\%0') .. '*', {}
  local page = call('ZSCAN', DEADLINES, cursor == '' and '0' or cursor, 'MATCH', pattern, 'COUNT', ${PAGE})
  for at = 1, #page[2], 2 do
    if endEntry(page[2][at], began, false) then removed[#removed + 1] = page[2][at] end
  end
  return page[1] == '0' and 'y' or 'm', { began, page[1], removed }, true
end`);

/** It needs no place to go on from, since each key that it looks at leaves the range. */
export const DROP_ALL_STALE = writeScript(String.raw`
local function dropAllStale(_began, _after)
  if not isIndexed() then return 'P', { 0, '', {} }, true end
  flushIndex()
  local keys = call('ZRANGEBYSCORE', DEADLINES, '(-inf', format('(%.0f', LEAST_DEADLINE), 'LIMIT', 0, ${PAGE})
  for _, key in ipairs(keys) do
    local entry, stale = find(key)
    if entry then scheduleEntry(key, entry) elseif stale then drop(key) else noteLoss(key) end
  end
  return #keys == ${PAGE} and 'm' or 'y', { 0, '', {} }, true
end`);
