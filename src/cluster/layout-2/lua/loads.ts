/**
 * The leases under which keys are loaded, and the guards of writes. A lease has no expiry in Redis, so that no `volatile-`
 * policy evicts it. If it is evicted all the same, its write is refused.
 */
export const LOADS = String.raw`
local LOADS, hasLoads = PREFIX .. 'loads', nil

-- The token of a load while its lease lasts, and the tags that were removed since it began.
local function parseLoad(text)
  local token, expires, tags = string.match(text or '', '^(%S+) (%d+)(.*)$')
  if token and tonumber(expires) > redisMillis() then return token, tags end
end

local function loadOf(key) return parseLoad(call('HGET', LOADS, key)) end

local function endLoad(key)
  if hasLoads == nil then hasLoads = call('EXISTS', LOADS) == 1 end
  if hasLoads then call('HDEL', LOADS, key) end
end

-- A guard is 'absent' or 'present', '=' and the version of the entry, or '@' and the token of the key's load.
local function holds(guard, key, entry, newTags)
  if guard == 'absent' then return not entry end
  if guard == 'present' then return entry ~= nil end
  if string.sub(guard, 1, 1) == '=' then return entry ~= nil and entry.version == tonumber(string.sub(guard, 2)) end
  local token, removedTags = loadOf(key)
  if token ~= string.sub(guard, 2) then return false end
  for tag in string.gmatch(newTags, '%S+') do
    if string.find(removedTags .. ' ', ' ' .. tag .. ' ', 1, true) then return false end
  end
  return true
end
`;
