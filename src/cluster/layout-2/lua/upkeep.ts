/** What keeps the indexes and the memory in step with the entries. Each does a bounded part, and says whether more is left. */
export const UPKEEP = String.raw`
local function firstScoreFrom(least, most)
  return tonumber(call('ZRANGEBYSCORE', DEADLINES, least, most, 'WITHSCORES', 'LIMIT', 0, 1)[2] or 'inf')
end

local function expireDue(count)
  local firstLive = format('%.0f', LEAST_DEADLINE)
  flushIndex()
  local due = call('ZRANGEBYSCORE', DEADLINES, firstLive, '(' .. ARGV[1], 'LIMIT', 0, count)
  for _, key in ipairs(call('ZRANGEBYSCORE', DEADLINES, '(-inf', format('(%.17g', now - STALE_OFFSET), 'LIMIT', 0, count - #due)) do
    due[#due + 1] = key
  end
  for _, key in ipairs(due) do
    local entry, stale = find(key)
    if entry or stale then scheduleEntry(key, entry or stale) else noteLoss(key) end
  end
  flushIndex()
  head.due, isDirty = min(firstScoreFrom(firstLive, '+inf'), firstScoreFrom('(-inf', '(' .. firstLive) + STALE_OFFSET), true
  return #due > 0 and head.due < now
end

-- Looks at some indexed keys, and returns those that Redis has evicted or expired. This counts as no use of the others.
local function sampleLost(count)
  flushIndex()
  local lost = {}
  for _, key in ipairs(call('ZRANDMEMBER', DEADLINES, count)) do
    if key ~= '' and call('EXISTS', ENTRY .. key) == 0 then lost[#lost + 1] = key end
  end
  return lost
end

local function evict(keys)
  for _, key in ipairs(keys) do
    local entry, stale = find(key)
    if entry or stale then drop(key, entry and 'E') else noteLoss(key) end
    call('ZREM', ORDER, key)
  end
end

-- Entries that have expired go first. Until the order has every entry, nobody can tell which was used longest ago.
local function trim(count)
  if limit == 0 or not isIndexed() or head.walk >= 0 or call('ZCARD', ORDER) - 1 <= limit then return false end
  if head.due < now and expireDue(count) then return true end
  local excess = call('ZCARD', ORDER) - 1 - limit
  if excess > 0 then evict(call('ZRANGE', ORDER, 1, min(excess, count))) end
  return excess > count
end

-- Brings the entries up to the settings.
local function walk(count)
  if head.walk < 0 then return false end
  flushIndex()
  local page = call('ZSCAN', DEADLINES, format('%.0f', head.walk), 'COUNT', count)
  for at = 1, #page[2], 2 do
    local key = page[2][at]
    local entry, stale = find(key)
    entry = entry or stale
    if entry and head.isOrdered == 1 then call('ZADD', ORDER, 'NX', format('%.0f', entry.version), key) end
  end
  head.walk, isDirty = page[1] == '0' and -1 or tonumber(page[1]), true
  if head.walk >= 0 then return true end
  note('S', '')
  if head.keepUntil == 0 or not isIndexed() then return false end
  -- Lifetimes may be shorter now.
  flushIndex()
  head.keepUntil = 0
  keepIndexes(max(math.ceil(tonumber(call('ZRANGE', DEADLINES, -1, -1, 'WITHSCORES')[2]) - now), 0) + staleMillis)
  return false
end

-- Frees the entries of earlier generations.
local function emptyTrash(count)
  if head.trash == 0 then return false end
  local popped = call('ZPOPMIN', PREFIX .. 'trash:' .. head.trash, count)
  for at = 1, #popped, 2 do
    if not peek(popped[at]) then call('UNLINK', ENTRY .. popped[at]) end
  end
  if #popped < 2 * count then head.trash, isDirty = head.trash - 1, true end
  return head.trash > 0
end
`;
