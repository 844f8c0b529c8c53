// The keys are the channel's head and the time of its last change. The first arguments are the channel and the message's id.
import { REDIS_MILLIS, Script } from '../redis/script';

export const NO_HEAD = '0'.repeat(20);

const COMMON = String.raw`${REDIS_MILLIS}
local HEAD, CHANGED = unpack(KEYS)
local channel, id = unpack(ARGV)

-- A full Redis lets a script go on writing once it has deleted.
redis.call('DEL', KEYS[3])

local function publish(message)
  local before = redis.call('GETSET', HEAD, id) or '${NO_HEAD}'
  return redis.call('PUBLISH', channel, before .. id .. message)
end
`;

/** Replies with the number of subscribers. */
export const PUBLISH = new Script(String.raw`${COMMON}
local message, isChange = ARGV[3], ARGV[4]
if isChange ~= '' then redis.call('SET', CHANGED, string.format('%.0f', redisMillis())) end
return publish(message)`);

/** Publishes a handshake, with the milliseconds since the last change. */
export const GREET = new Script(String.raw`${COMMON}
local age = string.format('%.0f', redisMillis() - (tonumber(redis.call('GET', CHANGED) or 0) or 0))
return publish('1s' .. struct.pack('<I4', #age) .. age)`);
