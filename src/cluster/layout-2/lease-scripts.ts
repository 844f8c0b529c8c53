// The leases of loads, and users' locks. Each lasts `millis` by Redis's clock, unless it is renewed.
import { writeScript } from './lua/batch';
import { LOADS } from './lua/loads';

const GRANT = String.raw`${LOADS}
local function grant(key, token, millis, removedTags)
  call('HSET', LOADS, key, token .. format(' %.0f', redisMillis() + millis) .. removedTags)
  return 'y'
end
`;

/**
 * `replaces` is empty for a miss, `*` for whatever is there, or the version of an entry. Replies `y` if the lease is granted,
 * with the record of any stale copy; `f` with the record of another entry; or `n`.
 */
export const CLAIM = writeScript(String.raw`${GRANT}
-- Those of processes that have died are found by chance.
local function afterwards()
  local some = call('HRANDFIELD', LOADS, 2, 'WITHVALUES')
  for at = 1, #some, 2 do
    if not parseLoad(some[at + 1]) then call('HDEL', LOADS, some[at]) end
  end
end

local function claim(key, token, millis, replaces)
  local entry, stale = find(key, replaces ~= '*' or staleMillis > 0)
  if replaces == '*' then return grant(key, token, millis, ''), stale and recordOf(stale) end
  if entry and entry.version ~= tonumber(replaces) then
    use(key, entry, entry.time)
    return 'f', recordOf(entry)
  end
  if (loadOf(key) or token) ~= token or (replaces ~= '' and not entry) then return 'n' end
  return grant(key, token, millis, ''), stale and recordOf(stale)
end`);

/** Replies `y`, or `n` if the lease has ended. */
export const RENEW_CLAIM = writeScript(String.raw`${GRANT}
local function renew(key, token, millis)
  local holder, removedTags = loadOf(key)
  return holder == token and grant(key, token, millis, removedTags) or 'n'
end`);

export const UNCLAIM = writeScript(String.raw`${LOADS}
local function unclaim(key, token)
  if loadOf(key) ~= token then return 'n' end
  call('HDEL', LOADS, key)
  note('F', key)
  return 'y'
end`);

export const REVOKE_CLAIMS = writeScript(String.raw`
local function revoke(_)
  call('UNLINK', PREFIX .. 'loads')
  return 'y'
end`);

/** Each holder and waiter of a key has a ticket, in the order of asking. Like a load's lease, it has no expiry in Redis. */
const TICKETS = String.raw`
local LOCKS = PREFIX .. 'locks'

local function ticketsIn(text)
  local tickets = {}
  for token, mode, expires in string.gmatch(text or '', '(%x+) (%a+) (%d+)') do
    if tonumber(expires) > redisMillis() then tickets[#tickets + 1] = { token, mode, expires } end
  end
  return tickets
end

-- Returns the key's tickets, and the place of the token's.
local function ticketsOf(key, token)
  local tickets = ticketsIn(call('HGET', LOCKS, key))
  for at, ticket in ipairs(tickets) do
    if ticket[1] == token then return tickets, at end
  end
  return tickets
end

local function saveTickets(key, tickets)
  local words = {}
  for at, ticket in ipairs(tickets) do words[at] = table.concat(ticket, ' ') end
  if #words == 0 then call('HDEL', LOCKS, key) else call('HSET', LOCKS, key, table.concat(words, ' ')) end
end
`;

/** Replies `y` if no earlier ticket conflicts with this one, `w` if one does, or `n` if the ticket to renew is gone. */
export const LOCK = writeScript(String.raw`${TICKETS}
local function afterwards()
  local some = call('HRANDFIELD', LOCKS, 2, 'WITHVALUES')
  for at = 1, #some, 2 do
    if #ticketsIn(some[at + 1]) == 0 then call('HDEL', LOCKS, some[at]) end
  end
end

local function lock(key, token, millis, mode, isRenewal)
  local tickets, own = ticketsOf(key, token)
  if not own and isRenewal ~= '' then return 'n' end
  own = own or #tickets + 1
  tickets[own] = { token, mode, format('%.0f', redisMillis() + millis) }
  saveTickets(key, tickets)
  for at = 1, own - 1 do
    if mode == 'write' or tickets[at][2] == 'write' then return 'w' end
  end
  return 'y'
end`);

/** Replies `y`, or `n` if the ticket was gone. */
export const UNLOCK = writeScript(String.raw`${TICKETS}
local function unlock(key, token)
  local tickets, own = ticketsOf(key, token)
  if own then table.remove(tickets, own) end
  saveTickets(key, tickets)
  if #tickets > 0 then note('F', key) end
  return own and 'y' or 'n'
end`);
