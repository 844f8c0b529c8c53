import { isToBeStored } from '../../loading/loader-result';
import type { LoadRequest } from '../../loading/load-coordinator';
import { elementOf, loadTimeoutOf, NO_TRAITS } from '../../loading/load-coordinator';
import { askInTurn, Batch } from '../../loading/loader-chain';
import { follow, isDue } from '../../loading/refresh-backoff';
import type { Claim } from '../../backend/key-locks';
import { Deadline } from '../../core/deadline';
import type { SharedReading } from '../../cache/sharing';
import { type Write, writeFrom } from '../../engine/mutation';
import { Element } from '../../core/element';
import { tagsFrom } from '../../core/entry-options';
import { messageOf, NonStopCacheException } from '../../core/errors';
import { idOf, type KeyId, keyOf } from '../../core/keys';
import type { LoadContext, Loaded } from '../../core/plug-ins';
import { textOf } from '../redis/messages';
import { type HeldLease, LEASE_MILLIS } from './leases';
import { elementFor, entryIn, type RecordReply, type StoredEntry } from './records';
import type { RemoteStore } from './remote-store';

type Request = LoadRequest<unknown, unknown>;
type Ask = (context: LoadContext) => Promise<Loaded<unknown, unknown>>;

interface Claimed {
  readonly entry?: StoredEntry;
  readonly lease?: HeldLease;
  /** Another process is refreshing the entry. */
  readonly isBusy?: boolean;
}

/** How long after its lease has ended a holder's put is still refused. */
const FENCE_MILLIS = 60_000;

/** What a claim replaces: nothing, whatever is there, or the entry of that version. */
const [ON_A_MISS, ANY] = ['', '*'];

/**
 * Loads for a clustered cache. Callers in one process share a flight, and flights in all processes share a lease: one
 * loads, and the others wait for its entry. Any write or removal of the key ends the lease, and Redis takes the result only
 * while the lease stands.
 */
export class SharedLoads implements SharedReading {
  /** The keys that callers of a `BlockingCache` in this process missed. A lease that is lost stays, to fence a late put. */
  readonly #holds = new Map<KeyId, HeldLease | undefined>();
  /** Results that Redis refused. They are good only for the caller whose flight it was. */
  readonly #overtaken = new WeakSet<Promise<unknown>>();

  /** `get` is the cache's own read. */
  constructor(
    private readonly store: RemoteStore,
    private readonly get: (key: unknown) => Promise<Element | null>,
  ) {}

  async read(request: Request, key: unknown, deadline?: Deadline): Promise<Element | null> {
    return this.#read(request, key, (context) => askInTurn(request.loaders, key, context), deadline);
  }

  /** The keys whose leases are granted together are asked for together. */
  readEach(request: Request, keys: readonly unknown[]): Promise<Element | null>[] {
    let batch: Batch<unknown, unknown> | undefined;
    const open = (): Batch<unknown, unknown> => {
      const opened = new Batch(request.loaders);
      setImmediate(() => ((batch = undefined), opened.send()));
      return opened;
    };
    return keys.map((key) => this.#read(request, key, (context) => (batch ??= open()).add(key, context)));
  }

  async reload(request: Request, key: unknown): Promise<Element | null> {
    this.store.operations.flights.detach(idOf(key));
    return this.#fly(request, idOf(key), ANY, (context) => askInTurn(request.loaders, key, context)).result;
  }

  async readOrHold(key: unknown, claim: Claim, deadline: Deadline): Promise<Element | null> {
    const id = idOf(key);
    const { holds } = this.store.operations;
    const early = holds.holder(id) === undefined ? await this.get(key) : null;
    if (this.#holds.get(id)?.isHeld === false) this.#holds.delete(id);
    if (early !== null) return early;
    const turn = await holds.acquire(id, claim, deadline);
    try {
      const { entry, lease } = await this.#claim(id, ON_A_MISS, claim, deadline);
      if (entry === undefined) this.#holds.set(id, lease);
      if (lease !== undefined) {
        lease.onEnd = () => {
          turn.release();
          const forget = (): unknown => this.#holds.get(id) === lease && this.#holds.delete(id);
          if (this.#holds.get(id) === lease) setTimeout(forget, FENCE_MILLIS).unref();
        };
      }
      if (entry !== undefined) turn.release();
      return entry === undefined ? null : elementFor(this.store.operations, entry);
    } catch (error) {
      turn.release();
      throw error;
    }
  }

  async putHeld(write: Write): Promise<void> {
    const lease = this.#holds.get(write.id);
    const condition = lease === undefined ? '' : (`@${lease.token}` as const);
    const release = this.#releaserOf(write.id);
    try {
      if (write.value === null) await this.store.remove(write.id, '');
      else if (
        !this.store.operations.isDisabled &&
        !(await this.store.write(write, condition)).isDone &&
        lease !== undefined
      ) {
        const cause = 'the key had changed since the miss, or was held for too long';
        this.store.operations.log.warnOnce('fenced', `The put of a BlockingCache's holder was not stored: ${cause}.`);
      }
    } catch (error) {
      setImmediate(() => void release());
      throw error;
    }
    await release();
  }

  release(key: unknown): Promise<void> {
    return this.#releaserOf(idOf(key))();
  }

  /** For the hold that there is now, and no later one. */
  #releaserOf(id: KeyId): () => Promise<void> {
    const [lease, turn] = [this.#holds.get(id), this.store.operations.holds.holder(id)];
    const isHeld = this.#holds.has(id);
    return async () => {
      if (!isHeld || this.#holds.get(id) !== lease) return;
      this.#holds.delete(id);
      if (lease === undefined) turn?.release();
      await lease?.end();
    };
  }

  async #read(request: Request, key: unknown, ask: Ask, deadline?: Deadline): Promise<Element | null> {
    const { source, options } = request;
    const { outcomes } = this.store.operations;
    const id = idOf(key);
    for (;;) {
      const found = await new Deadline(source.getName(), 0, options.signal).wait(this.get(key));
      if (found !== null) {
        const seconds = options.refreshAfterSeconds;
        if (seconds !== undefined && isDue(source, key, found, seconds)) this.#refresh(request, id, found);
        return found;
      }
      const remembered = outcomes.findCurrent(id, source);
      if (remembered?.failure && options.cacheErrorSeconds) throw remembered.failure.error;
      if (remembered && !remembered.failure && options.cacheNotFoundSeconds) return null;
      const { result, isOwn } = this.#fly(request, id, ON_A_MISS, ask, deadline);
      const waiting = isOwn || deadline === undefined ? new Deadline(source.getName(), 0, options.signal) : deadline;
      const loaded = await waiting.wait(result);
      if (isOwn || !this.#overtaken.has(result)) return loaded;
    }
  }

  #refresh(request: Request, id: KeyId, old: Element): void {
    const key = keyOf(id);
    const background = { ...request, isBackground: true, options: { ...request.options, cacheErrorSeconds: 0 } };
    const ask: Ask = (context) => askInTurn(request.loaders, key, context);
    // Null may mean that another process is at it. Either way, this one need not ask again at once.
    void follow(background, key, this.#fly(background, id, old, ask).result);
  }

  #fly(
    request: Request,
    id: KeyId,
    replaces: string | Element,
    ask: Ask,
    deadline?: Deadline,
  ): { result: Promise<Element | null>; isOwn: boolean } {
    const { source, options } = request;
    const { flights, outcomes, store } = this.store.operations;
    const remember = (seconds: number | undefined, failure?: { error: unknown }): void => {
      const until = store.lifetimes.tick() + (seconds ?? 0) * 1000;
      if (seconds && replaces === ON_A_MISS)
        outcomes.remember(id, { via: source, until, forgetAt: until, failure, count: 1 });
    };
    let isOwn = false;
    const result: Promise<Element | null> = flights.join(id, {
      via: source,
      tags: tagsFrom(options),
      argument: options.loaderArgument,
      isBackground: request.isBackground,
      timeoutMillis: loadTimeoutOf(source, options.maxLockMillis),
      load: (context) => {
        isOwn = true;
        return this.#load(request, id, replaces, ask, context, deadline, () => this.#overtaken.add(result));
      },
      land: (found) => found === null && remember(options.cacheNotFoundSeconds),
      onFailure: (error) => remember(options.cacheErrorSeconds, { error }),
    });
    return { result, isOwn };
  }

  async #load(
    { source, options, isQuiet }: Request,
    id: KeyId,
    replaces: string | Element,
    ask: Ask,
    context: LoadContext,
    deadline: Deadline | undefined,
    onOvertaken: () => void,
  ): Promise<Element | null> {
    const { store } = this;
    const { operations } = store;
    const old = replaces === ON_A_MISS ? undefined : await store.read(id, true);
    if (replaces instanceof Element && old?.times.created !== replaces.getCreationTime()) return null;
    const version = replaces instanceof Element ? old!.version : replaces;
    const waiting = new Deadline(source.getName(), 0, context.signal);
    const claimed = this.#claim(id, version, { maxLockMillis: 0 }, deadline?.or(context.signal) ?? waiting);
    const { entry, lease, isBusy } = await claimed;
    if (entry !== undefined || isBusy) return entry === undefined ? null : elementFor(operations, entry);
    try {
      context.signal.throwIfAborted();
      const loaded = operations.writing.queuedFor(id) ?? (await waiting.wait(ask(context)));
      const found = elementOf(keyOf(id), loaded, options, old ?? NO_TRAITS, operations.store);
      if (lease === undefined || operations.isDisabled || operations.writing.isWritingThrough(id)) return found;
      if (found !== null && !isToBeStored(found)) return found;
      const condition = `@${lease.token}` as const;
      if (found !== null) {
        const outcome = await store.write(writeFrom(found, undefined, undefined), condition, isQuiet).catch((error) => {
          operations.log.warnOnce('unstored', `A loaded value is returned, but was not stored: ${messageOf(error)}`);
        });
        if (outcome?.isDone === false) onOvertaken();
      } else if (old !== undefined) await store.remove(id, condition, isQuiet);
      return found;
    } finally {
      lease?.release();
    }
  }

  /** The entry, once there is one, or else the lease. Neither, if Redis is away and `<nonstop>` says to carry on. */
  async #claim(id: KeyId, replaces: string, claim: Claim, deadline: Deadline): Promise<Claimed> {
    const { store } = this;
    const [key, token] = [textOf(id), store.channel.newId()];
    if (store.operations.isDisabled || (store.nonstop.isAway && !store.nonstop.throwsOnRead)) return {};
    try {
      return await store.leases.until<Claimed>(
        key,
        deadline,
        async () => {
          let [status, record]: [number, RecordReply] = [0, []];
          const entry = await store.keeping(id, async () => {
            [status, record] = await store.run<[number, RecordReply]>('claim', [
              key,
              token,
              String(LEASE_MILLIS),
              replaces,
            ]);
            return entryIn(store.operations, id, record);
          });
          if (status === 1) return { lease: store.leases.holdLoad(key, token, claim) };
          if (entry !== undefined) return { entry };
          // An entry that cannot be read is a miss, and is loaded anew.
          if (record.length > 0) replaces = ANY;
          return replaces === ON_A_MISS || replaces === ANY ? undefined : { isBusy: true };
        },
        (late) => late.lease,
      );
    } catch (error) {
      if (error instanceof NonStopCacheException && !store.nonstop.throwsOnRead) return {};
      throw error;
    }
  }
}
