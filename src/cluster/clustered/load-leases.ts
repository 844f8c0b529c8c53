import type { Lease, LeaseRequest, LeaseResult } from '../../backend/backend';
import { NonStopCacheException } from '../../core/errors';
import { Gathering } from '../../core/gathering';
import type { KeyId } from '../../core/keys';
import type { Engine } from '../../engine/engine';
import { isWriteRefusal } from '../redis/failures';
import type { Ids } from '../redis/messages';
import type { ClaimReply, Layout } from './layout';
import type { HeldLease, Leases } from './leases';
import type { NearCache } from './near-cache';
import type { Nonstop } from './nonstop';
import type { RedisReader } from './redis-reader';
import type { RedisWriter } from './redis-writer';
import type { StoredEntry } from './stored-entry';

export interface LoadLeaseParts {
  readonly engine: Pick<Engine, 'isDisabled'>;
  readonly layout: Layout;
  readonly ids: Ids;
  readonly near: NearCache;
  readonly nonstop: Nonstop;
  readonly leases: Leases;
  readonly reader: RedisReader;
  readonly writer: RedisWriter;
}

interface Answer {
  readonly held?: HeldLease;
  readonly entry?: StoredEntry;
  readonly isDeclined?: boolean;
  readonly stale?: StoredEntry;
}

/** What the script is told that a load replaces, unless it is the entry of one version. */
const [NOTHING, ANYTHING] = ['', '*'];

/** The leases under which keys are filled. Redis keeps them, ends one at any change of its key, and then refuses its write. */
export class LoadLeases {
  readonly #gatherings = new WeakMap<object, Gathering>();

  constructor(private readonly parts: LoadLeaseParts) {}

  acquire(request: LeaseRequest): Promise<LeaseResult> {
    const { batch } = request;
    if (batch === undefined) return this.#acquire(request);
    if (!this.#gatherings.has(batch)) this.#gatherings.set(batch, new Gathering());
    return this.#gatherings.get(batch)!.add(this.#acquire(request));
  }

  /** Gives nothing in a disabled cache, where Redis takes no writes, or if it is away and `<nonstop>` says to carry on. */
  async #acquire(request: LeaseRequest): Promise<LeaseResult> {
    const { engine, nonstop, reader, layout } = this.parts;
    const { id, replaces } = request;
    if (engine.isDisabled || (!nonstop.throwsOnRead && nonstop.hasGivenUpOn(layout.routeOf(id)))) return {};
    try {
      const old = replaces && (await reader.read(id, true));
      if (typeof replaces === 'object' && old?.times.created !== replaces.getCreationTime())
        return { isDeclined: true };
      const version = replaces === undefined ? NOTHING : replaces === 'any' ? ANYTHING : String(old!.version);
      const { held, entry, isDeclined, stale } = await this.#ask(request, version);
      return {
        lease: held && this.#leaseOf(id, held, old, stale),
        found: reader.elementOf(entry) ?? undefined,
        isDeclined,
      };
    } catch (error) {
      if (isWriteRefusal(error) || (error instanceof NonStopCacheException && !nonstop.throwsOnRead)) return {};
      throw error;
    }
  }

  /** Asks until Redis gives the lease, or has an entry that is not the one to be replaced. */
  #ask(request: LeaseRequest, replaces: string): Promise<Answer> {
    const { layout, ids, near, leases } = this.parts;
    const { id } = request;
    const [deadline, limit] = request.limits();
    const token = ids.next();
    const askOnce = async (): Promise<Answer | undefined> => {
      let reply!: ClaimReply;
      const claim = async (): Promise<StoredEntry | undefined> =>
        (reply = await layout.claim(id, token, replaces)).found?.entry;
      const entry = await near.readThrough(id, claim, true);
      if (reply.isGranted) return { held: leases.holdLoad(id, token, limit), stale: reply.stale };
      if (entry !== undefined) return { entry };
      // An entry that cannot be read is a miss, and is loaded anew.
      if (reply.found !== undefined) replaces = ANYTHING;
      return replaces === NOTHING || replaces === ANYTHING ? undefined : { isDeclined: true };
    };
    return leases.until(id, deadline, askOnce, (late) => late.held);
  }

  #leaseOf(id: KeyId, held: HeldLease, replaced?: StoredEntry, stale?: StoredEntry): Lease {
    const { engine, reader, writer } = this.parts;
    const guard = `@${held.token}` as const;
    const lease: Lease = {
      replaced,
      previous: reader.elementOf(stale ?? replaced),
      isHeld: () => held.isHeld,
      isValidFor: () => true,
      write: async (mutation) => engine.isDisabled || (await writer.write(writer.prepare(mutation), guard)).isDone,
      async remove(change) {
        if (replaced !== undefined) return (await writer.remove(id, change, guard)) !== 'refused';
        // Redis has nothing to remove, and announcing a change would end every other process's cached miss.
        if (!change.isQuiet) writer.publishRemoval(id, false, null);
        return true;
      },
      release: () => held.end(),
    };
    held.onEnd = () => lease.onEnd?.();
    return lease;
  }
}
