import type { Route } from './route';
import type { Server } from './server';

const BEATS_BETWEEN_SUBSCRIPTIONS = 2;

/** What a heartbeat asks of one server. Its routes take turns, so that the cost does not grow with the number of caches. */
export class Rounds {
  #beats = 0;
  #nextToCheck = 0;
  #isChecking = false;

  constructor(private readonly server: Server) {}

  onHeartbeat(routes: readonly Route[]): void {
    this.server.onHeartbeat();
    if (!this.server.isUp) return;
    if (++this.#beats % BEATS_BETWEEN_SUBSCRIPTIONS === 0) void this.#subscribeAgain(routes);
    if (this.#isChecking) return;
    this.#isChecking = true;
    this.#check(routes)
      .catch(() => {})
      .finally(() => (this.#isChecking = false));
  }

  /** Data is mostly lost all at once, so one loss has every route checked. */
  async #check(routes: readonly Route[]): Promise<unknown> {
    for (let left = routes.length; left > 0; left--) {
      const isSound = routes[this.#nextToCheck++ % routes.length].listener.check?.();
      if (isSound === undefined) continue;
      return (await isSound) || Promise.all(routes.map(async (route) => route.isUp && route.listener.check?.()));
    }
    return this.server.send(['PING']);
  }

  /** One tries first, since what refuses it mostly refuses all. */
  async #subscribeAgain(routes: readonly Route[]): Promise<void> {
    const isRefused = (route: Route): boolean => route.subscription === 'refused';
    const refused = routes.filter(isRefused);
    if (
      refused.length === 0 ||
      !(await refused[(this.#beats / BEATS_BETWEEN_SUBSCRIPTIONS) % refused.length].subscribe())
    )
      return;
    for (const route of refused.filter(isRefused)) void route.subscribe();
  }
}
