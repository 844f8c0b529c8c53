/** The indexes outlive the last entry by this much, so that a running process can still announce its expiry. */
export const GRACE_MILLIS = 10_000;
/** A writer leaves an expired entry so long to the processes that sweep. */
export const SWEEP_LEEWAY_MILLIS = 5000;
/** Redis frees a key that expires in one step, and a larger index would hold it up. That waits for a process to free it in pages. */
export const LARGEST_EXPIRING_INDEX = 100_000;
/** About 300 years, which keeps the scores of stale copies below all others. */
export const LONGEST_STALE_MILLIS = 1e13;
/** The clock of a test may stand still while Redis's goes on. */
const LEAST_MILLIS_ON_ANOTHER_CLOCK = 1000;

/**
 * The indexes of a bucket's entries: by deadline, by last use, and by tag. No read depends on them.
 *
 * Each has the member `''` from its beginning. One without it was evicted, and so all are begun again and marked to be rebuilt.
 * A stale copy's score is the end of its time, less `STALE_OFFSET`, so that no range of live entries has it.
 * They expire one after another from `keepUntil`, which is 0 while there are none.
 */
export const INDEXES = String.raw`
local DEADLINES, ORDER, TAGS, TAGS_OF = PREFIX .. 'deadlines', PREFIX .. 'order', PREFIX .. 'tags', PREFIX .. 'tags-of'
local LEAST_DEADLINE, STALE_OFFSET = -1e15, 4e15
local unindexed, areIndexesTouched, keptUntil = {}, false, head.keepUntil

local function keepIndexes(millis)
  head.keepUntil, areIndexesTouched, isDirty = max(head.keepUntil, redisMillis() + millis + ${GRACE_MILLIS}), true, true
end

local function openTags()
  call('ZADD', TAGS, 0, '')
  call('HSET', TAGS_OF, '', '')
  head.hasTags = 1
end

local function openIndexes()
  call('ZADD', DEADLINES, '-inf', '')
  if head.isOrdered == 1 then call('ZADD', ORDER, '-inf', '') end
  if head.hasTags == 1 then openTags() end
  keepIndexes(0)
end

-- Every entry is gone from now on. The old index is kept until their memory has been freed.
local function startGeneration()
  if call('EXISTS', DEADLINES) == 1 then
    head.trash = head.trash + 1
    call('RENAME', DEADLINES, PREFIX .. 'trash:' .. head.trash)
  end
  call('UNLINK', ORDER, TAGS, TAGS_OF)
  head.generation, head.keepUntil, head.due, head.count = nextStamp(), 0, INFINITY, 0
  head.walk, head.rebuild, head.hasTags, head.isOrdered = -1, 0, 0, wantsOrder and 1 or 0
end

local isWriting, refusal, fullness = false, nil, nil

local function mayWrite()
  if isWriting or refusal then return isWriting end
  refusal, fullness = askToWrite()
  if refusal then return false end
  isWriting = true
  if not head.generation or (head.keepUntil ~= 0 and head.keepUntil <= redisMillis()) then startGeneration() end
  if wantsOrder and head.isOrdered == 0 then
    head.isOrdered, isDirty = 1, true
    if head.keepUntil ~= 0 then
      call('ZADD', ORDER, '-inf', '')
      head.walk, areIndexesTouched = 0, true
    end
  end
  return true
end

local function flushIndex()
  if #unindexed == 0 then return end
  call('ZADD', DEADLINES, unpack(unindexed))
  unindexed = {}
end

-- Whether the indexes have every entry.
local function isIndexed()
  if head.keepUntil == 0 then return true end
  if call('ZSCORE', DEADLINES, '') and (head.isOrdered == 0 or call('ZSCORE', ORDER, ''))
    and (head.hasTags == 0 or (call('ZSCORE', TAGS, '') and call('HEXISTS', TAGS_OF, '') == 1)) then
    return head.rebuild == 0
  end
  if not mayWrite() then return false end
  if head.keepUntil == 0 then return true end
  call('UNLINK', DEADLINES, ORDER, TAGS, TAGS_OF)
  openIndexes()
  head.rebuild = nextStamp()
  return false
end

local lastDeadline, lastTime, wasLastStale, lastScore, lastLifetime

-- Notes when an entry expires. Returns the milliseconds from the time until Redis is to drop it, or nil for never.
local function schedule(key, deadline, time, isStale)
  if deadline ~= lastDeadline or time ~= lastTime or isStale ~= wasLastStale then
    if head.keepUntil == 0 then openIndexes() end
    local millis = max(math.ceil(deadline + staleMillis - time), isSystemClock and 1 or ${LEAST_MILLIS_ON_ANOTHER_CLOCK})
    local due = isStale and deadline + staleMillis or deadline
    local score = isStale and due - STALE_OFFSET or max(deadline, LEAST_DEADLINE)
    lastDeadline, lastTime, wasLastStale, lastScore, lastLifetime = deadline, time, isStale, '+inf', nil
    if millis < 1e15 then lastScore, lastLifetime = format('%.17g', score), format('%.0f', millis) end
    head.due = min(head.due, due)
    keepIndexes(lastLifetime and millis or INFINITY)
  end
  local count = #unindexed
  unindexed[count + 1], unindexed[count + 2] = lastScore, key
  return lastLifetime
end

local function setTags(key, tags)
  if head.hasTags == 0 then
    if tags == '' then return end
    openTags()
  end
  local old = call('HGET', TAGS_OF, key) or ''
  if old == tags then return end
  for tag in string.gmatch(old, '%S+') do call('ZREM', TAGS, tag .. ' ' .. key) end
  for tag in string.gmatch(tags, '%S+') do call('ZADD', TAGS, 0, tag .. ' ' .. key) end
  if tags == '' then call('HDEL', TAGS_OF, key) else call('HSET', TAGS_OF, key, tags) end
end

-- Takes a key out of the indexes. Returns whether it was in them.
local function forget(key)
  flushIndex()
  setTags(key, '')
  if head.isOrdered == 1 then call('ZREM', ORDER, key) end
  return call('ZREM', DEADLINES, key) == 1
end

local function saveIndexes()
  flushIndex()
  if head.keepUntil == 0 then return end
  if head.isOrdered == 1 and isDirty then head.count = max(call('ZCARD', ORDER) - 1, 0) end
  if not areIndexesTouched or (head.keepUntil == INFINITY and keptUntil == INFINITY) then return end
  local function keep(index, counter, delay)
    if head.keepUntil == INFINITY or call(counter, index) > ${LARGEST_EXPIRING_INDEX} then return call('PERSIST', index) end
    call('PEXPIREAT', index, format('%.0f', head.keepUntil + delay))
  end
  keep(DEADLINES, 'ZCARD', 0)
  if head.isOrdered == 1 then keep(ORDER, 'ZCARD', 500) end
  if head.hasTags == 1 then
    keep(TAGS, 'ZCARD', 1000)
    keep(TAGS_OF, 'HLEN', 1500)
  end
end
`;
