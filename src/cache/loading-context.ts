import type { StaleCopies } from '../backend/backend';
import type { Element } from '../core/element';
import type { KeyId } from '../core/keys';
import type { Log } from '../core/logger';
import type { Loader } from '../core/plug-ins';
import type { ErrorHandling } from '../engine/error-handling';
import type { Change } from '../engine/mutation';
import type { Holds } from '../loading/holds';
import type { LoadCoordinator } from '../loading/load-coordinator';
import type { LoadKey } from '../loading/load-key';
import type { LoadTarget } from '../loading/load-target';
import type { SingleFlight } from '../loading/single-flight';
import type { Lifetimes } from '../store/lifetimes';
import type { PendingWrites } from '../writing/writer-coordinator';
import type { Ehcache } from './ehcache';
import type { IntentCarrier } from './write-intent';

/** What the loading methods, and the decorators in `src/constructs`, are written over. */
export interface LoadingContext {
  /** The cache or decorator that this is the context of. The rest belongs to the cache, so its decorators share it. */
  readonly target: LoadTarget;
  readonly isShared: boolean;
  readonly stale: StaleCopies;
  readonly coordinator: LoadCoordinator;
  readonly singleFlight: SingleFlight;
  readonly holds: Holds;
  readonly pendingWrites: PendingWrites;
  readonly intents: IntentCarrier;
  readonly errors: ErrorHandling;
  readonly lifetimes: Pick<Lifetimes, 'tick' | 'ageOf'>;
  readonly log: Log;
  registeredLoaders(): Loader<unknown, unknown>[];
}

/** The context of a synchronous decorator over the cache that has `context`. */
export function contextThrough(decorator: Ehcache, context: LoadingContext): LoadingContext {
  const target = new DecoratorTarget(decorator, context.intents, context.stale);
  return { ...context, target, registeredLoaders: () => decorator.getRegisteredCacheLoaders() };
}

/** The registered loaders, for a caller who needs some. */
export function loadersOf(context: LoadingContext): Loader<unknown, unknown>[] {
  const loaders = context.registeredLoaders();
  if (loaders.length === 0) {
    const remedy = 'Pass one, call registerCacheLoader, or declare a <cacheLoaderFactory>';
    context.log.warnOnce('no loader', `Nothing is loaded, since there is no loader. ${remedy}.`);
  }
  return loaders;
}

/** Goes through methods that a user may have overridden. The cache beneath is local, so its lease has just been checked. */
class DecoratorTarget implements LoadTarget {
  constructor(
    private readonly decorator: Ehcache,
    private readonly intents: IntentCarrier,
    private readonly stale: StaleCopies,
  ) {}

  get(key: LoadKey): Element | null {
    return this.decorator.get(key.copy());
  }

  getValue(key: unknown): unknown {
    return this.decorator.getValue(key);
  }

  has(key: LoadKey): boolean {
    return this.decorator.has(key.copy());
  }

  getStale(key: LoadKey): Element | null {
    const [found, staleIds] = this.#reveal(key);
    return staleIds.length === 0 ? null : found;
  }

  dropStale(key: LoadKey): void {
    for (const id of this.#reveal(key)[1]) void this.stale.drop(id);
  }

  peek(key: LoadKey): Element | null {
    return this.#reveal(key)[0];
  }

  write(_id: KeyId, found: Element, { origin, cause, isQuiet }: Change): boolean {
    const { decorator } = this;
    const isLocalOnly = origin === 'local only' || undefined;
    this.intents.carry({ cause }, () => (isQuiet ? decorator.putQuiet(found) : decorator.put(found, isLocalOnly)));
    return true;
  }

  remove(key: LoadKey, { cause, isQuiet }: Change): boolean {
    this.intents.carry({ cause, isRemoval: true }, () =>
      this.decorator[isQuiet ? 'removeQuiet' : 'remove'](key.copy()),
    );
    return true;
  }

  #reveal(key: LoadKey): [found: Element | null, staleIds: KeyId[]] {
    let found: Element | null = null;
    const staleIds = this.stale.reveal!(() => (found = this.get(key)));
    return [found, staleIds];
  }
}
