import type { Log } from '../../core/logger';
import type { Route } from '../redis/route';

/** The policy can be changed while Redis runs. */
const MILLIS_BETWEEN_CHECKS = 10_000;

/** Warns, once, where Redis may evict the locks that a cache takes. They have no expiry, so only an `allkeys-` policy can. */
export class EvictionWarning {
  #nextCheck = -Infinity;

  constructor(private readonly log: Log) {}

  /** Just before a lock is asked for, so that the answer comes first. */
  check(route: Route): void {
    if (performance.now() < this.#nextCheck) return;
    if (!route.isUp) return void route.onNextChange(() => route.isUp && this.check(route));
    this.#nextCheck = performance.now() + MILLIS_BETWEEN_CHECKS;
    route.send(['INFO', 'memory']).then(
      (reply) => this.#judge(String(reply)),
      // The holder of a lock that is lost is still told, at its next renewal or at its end.
      () => {},
    );
  }

  #judge(info: string): void {
    const policy = /^maxmemory_policy:(allkeys-\S+)/m.exec(info)?.[1];
    if (policy === undefined || /^maxmemory:0\s/m.test(info)) return;
    this.#nextCheck = Infinity;
    const danger = `Under maxmemory-policy ${policy}, a full Redis can evict a lock, and two processes then hold it`;
    this.log.warnOnce('policy', `${danger}. Use volatile-lru, and give entries a lifetime.`);
  }
}
