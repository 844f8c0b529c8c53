import type { Link } from '../redis/link';
import { Route } from '../redis/route';
import { OldProcesses } from '../upgrade/old-processes';
import type { Channel, ChannelHandler } from './channel';

/**
 * Opens a replicated cache's channel. Releases with layout 1 ignored a client's `keyPrefix`, so while one of them is running, the
 * channel is theirs, without the prefix. When the last has gone, all processes change over together, and empty the cache.
 */
export class PrefixBridge {
  readonly #old: OldProcesses | undefined;
  /** It has no channels, and only tells when Redis can be asked. */
  readonly #route: Route | undefined;
  #state: 'opening' | 'asking' | 'bridging' | 'done' = 'opening';

  /** `onLeaving` has the others empty the cache, since they may have left earlier, and missed this process's changes. */
  constructor(
    private readonly link: Link,
    private readonly channel: Channel,
    private readonly handler: ChannelHandler,
    private readonly onLeaving: () => void,
  ) {
    const { keyPrefix, wasSupportedByLayout1 } = link.deployment;
    if (keyPrefix === '' || !wasSupportedByLayout1) {
      this.#openOwn();
      return;
    }
    this.#old = new OldProcesses(link, channel.cacheName);
    this.#route = new Route(keyPrefix, [], { onChange: () => this.#choose(), onHeartbeat: () => this.#onHeartbeat() });
    channel.onMoved = () => this.#state === 'bridging' && this.#openOwn();
    link.open(this.#route);
  }

  close(): void {
    this.#state = 'done';
    if (this.#route !== undefined) this.link.drop(this.#route);
  }

  #choose(): void {
    if (this.#state !== 'opening') return;
    if (this.#route!.outage !== undefined) this.channel.fail();
    if (!this.link.isUp) return;
    this.#state = 'asking';
    void this.#old!.isChannelInUse().then((isInUse) => {
      if (this.#state !== 'asking') return;
      if (isInUse === false) return this.#openOwn();
      this.#state = isInUse ? 'bridging' : 'opening';
      if (isInUse) this.channel.open(this.handler, '', true);
      else setTimeout(() => this.#choose(), 20).unref();
    });
  }

  #onHeartbeat(): void {
    if (this.#state !== 'bridging') return this.handler.onHeartbeat?.();
    if (this.channel.route.subscription === 'refused') return this.#openOwn();
    void this.#old!.areGone().then(async (areGone) => {
      if (!areGone || this.#state !== 'bridging') return;
      await this.channel.announceMove();
      if (this.channel.isClosed) return;
      if (this.#state === 'bridging') this.#openOwn();
      this.onLeaving();
    });
  }

  #openOwn(): void {
    this.close();
    this.channel.open(this.handler, this.link.deployment.keyPrefix, false);
  }
}
