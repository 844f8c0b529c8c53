import type { CacheParts } from '../clustered/layout';
import type { Patience } from '../clustered/nonstop';
import type { Argument } from '../redis/client';
import { Route, type RouteListener } from '../redis/route';
import { ABSENT_KEY, type Script } from '../redis/script';
import { namesOf } from './old-processes';

/** The keys of layout 1, as far as the upgrade needs them. They never had a client's `keyPrefix`. */
export class Fence {
  readonly route: Route;
  readonly channel: string;
  readonly freedChannel: string;
  readonly #prefix: string;

  constructor(
    private readonly cache: CacheParts,
    listener: RouteListener,
  ) {
    ({ prefix: this.#prefix, channel: this.channel, freed: this.freedChannel } = namesOf(cache.link, '', cache.name));
    this.route = new Route(this.#prefix, [], listener);
  }

  /** Once, whatever comes of it. */
  send(script: Script, args: readonly Argument[]): Promise<unknown> {
    return this.route.run(script, [`${this.#prefix}:entries`, `${this.#prefix}:${ABSENT_KEY}`], args);
  }

  run<T>(script: Script, args: readonly Argument[], patience: Patience): Promise<T> {
    return this.cache.nonstop.attempt(this.route, () => this.send(script, args), patience, true);
  }

  /** It falls as the move goes on. */
  countUnmoved(): Promise<number> {
    return this.cache.nonstop.attempt(
      this.route,
      () => this.route.send(['HLEN', `${this.#prefix}:moving`]),
      'bulk',
      true,
    );
  }

  /** The metadata and the value of each printed key that has yet to be moved, or nulls. */
  peek(keys: readonly string[]): Promise<(Buffer | null)[]> {
    const command = ['HMGET', `${this.#prefix}:moving`, ...keys.flatMap((key) => [`t${key}`, `v${key}`])];
    return this.cache.nonstop.attempt(this.route, () => this.route.send(command), 'normal', true);
  }
}
