import { crypto } from '../../core/crypto';

/** A Lua script, which Redis runs as one step. */
export class Script {
  #digest: string | undefined;

  constructor(readonly source: string) {}

  get digest(): string {
    return (this.#digest ??= crypto().createHash('sha1').update(this.source).digest('hex'));
  }
}

/**
 * A key that never exists. A node that is handing a slot over refuses a command with a missing key, so a script that declares
 * this one never meets a slot of which only a part is there.
 */
export const ABSENT_KEY = 'absent';

/** Lua for Redis's clock, in milliseconds. */
export const REDIS_MILLIS = `
local function redisMillis()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end`;
