import { CacheException } from '../../core/errors';
import type { Link } from '../redis/link';

/** An old process that has lost its connection is back well within so many heartbeats. */
const QUIET_BEATS = 10;

/** The names that a replicated cache has, and one in layout 1. */
export function namesOf(
  link: Link,
  keyPrefix: string,
  cacheName: string,
): Record<'prefix' | 'channel' | 'freed' | 'newRelease', string> {
  const prefix = `${keyPrefix}ehcache:{${cacheName}}`;
  // Channels know nothing of databases.
  const channel = `${prefix}:${link.deployment.database}`;
  return { prefix, channel, freed: `${channel}:free`, newRelease: `${channel}:new` };
}

/**
 * Tells whether a release that knows only layout 1 still uses a cache. Each such process subscribes to the channel of freed keys,
 * on any node of a Cluster. A new one that joins them subscribes to a second channel as well.
 */
export class OldProcesses {
  /** Why they cannot be counted, if Redis refuses that. */
  refusal: string | undefined;
  readonly #command: string[];
  #quietBeats = 0;
  #isAsking = false;

  constructor(
    private readonly link: Link,
    cacheName: string,
  ) {
    const { freed, newRelease } = namesOf(link, '', cacheName);
    this.#command = ['PUBSUB', 'NUMSUB', freed, newRelease];
  }

  /** For each heartbeat. */
  async areGone(): Promise<boolean> {
    if (this.#isAsking) return false;
    this.#isAsking = true;
    const counts = await this.#count();
    this.#isAsking = false;
    this.#quietBeats = counts !== undefined && counts.all <= counts.new ? this.#quietBeats + 1 : 0;
    return this.#quietBeats >= QUIET_BEATS;
  }

  /** By any release. Undefined if Redis cannot be asked just now. */
  async isChannelInUse(): Promise<boolean | undefined> {
    const counts = await this.#count();
    return counts === undefined ? (this.refusal === undefined ? undefined : false) : counts.all > 0;
  }

  async #count(): Promise<{ all: number; new: number } | undefined> {
    try {
      const replies = (await this.link.askEveryServer(this.#command)) as [unknown, number, unknown, number][];
      return {
        all: replies.reduce((sum, reply) => sum + reply[1], 0),
        new: replies.reduce((sum, reply) => sum + reply[3], 0),
      };
    } catch (error) {
      if (error instanceof CacheException) this.refusal = error.message;
      return undefined;
    }
  }
}
