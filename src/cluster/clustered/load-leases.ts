import type { Lease, LeaseRequest, LeaseResult } from '../../backend/backend';
import { NonStopCacheException } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import type { Engine } from '../../engine/engine';
import type { Metadata } from '../../engine/mutation';
import type { Channel } from '../redis/channel';
import { textOf } from '../redis/messages';
import { type HeldLease, LEASE_MILLIS, type Leases } from './leases';
import type { NearCache } from './near-cache';
import type { Nonstop } from './nonstop';
import type { RecordReply, StoredEntry } from './records';
import type { RedisEntries } from './redis-entries';
import type { RedisReader } from './redis-reader';
import type { RedisWriter } from './redis-writer';

export interface LoadLeaseParts {
  readonly engine: Pick<Engine, 'isDisabled'>;
  readonly channel: Channel;
  readonly entries: RedisEntries;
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
}

/** What the script is told that a load replaces, unless it is the entry of one version. */
const [NOTHING, ANYTHING] = ['', '*'];

/** The leases under which keys are filled. Redis keeps them, ends one at any change of its key, and then refuses its write. */
export class LoadLeases {
  constructor(private readonly parts: LoadLeaseParts) {}

  /** Gives nothing in a disabled cache, or if Redis is away and `<nonstop>` says to carry on. */
  async acquire(request: LeaseRequest): Promise<LeaseResult> {
    const { engine, nonstop, reader, entries } = this.parts;
    const { id, replaces } = request;
    if (engine.isDisabled || (nonstop.isUnreachable && !nonstop.throwsOnRead)) return {};
    try {
      const old = replaces && (await reader.read(id, true));
      if (typeof replaces === 'object' && old?.times.created !== replaces.getCreationTime())
        return { isDeclined: true };
      const version = replaces === undefined ? NOTHING : replaces === 'any' ? ANYTHING : old!.version;
      const { held, entry, isDeclined } = await this.#ask(request, version);
      return { lease: held && this.#leaseOf(id, held, old), found: entries.elementOf(entry) ?? undefined, isDeclined };
    } catch (error) {
      if (error instanceof NonStopCacheException && !nonstop.throwsOnRead) return {};
      throw error;
    }
  }

  /** Asks until Redis gives the lease, or has an entry that is not the one to be replaced. */
  #ask(request: LeaseRequest, replaces: string): Promise<Answer> {
    const { channel, entries, near, leases } = this.parts;
    const { id } = request;
    const [deadline, limit] = request.limits();
    const [key, token] = [textOf(id), channel.newId()];
    const askOnce = async (): Promise<Answer | undefined> => {
      let [status, record]: [number, RecordReply] = [0, []];
      const claim = async (): Promise<StoredEntry | undefined> => {
        [status, record] = await entries.run<[number, RecordReply]>('claim', [
          key,
          token,
          String(LEASE_MILLIS),
          replaces,
        ]);
        return entries.decode(id, record);
      };
      const entry = await near.readThrough(id, claim, true);
      if (status === 1) return { held: leases.holdLoad(key, token, limit) };
      if (entry !== undefined) return { entry };
      // An entry that cannot be read is a miss, and is loaded anew.
      if (record.length > 0) replaces = ANYTHING;
      return replaces === NOTHING || replaces === ANYTHING ? undefined : { isDeclined: true };
    };
    return leases.until(key, deadline, askOnce, (late) => late.held);
  }

  #leaseOf(id: KeyId, held: HeldLease, replaced: Metadata | undefined): Lease {
    const { engine, writer } = this.parts;
    const guard = `@${held.token}` as const;
    const lease: Lease = {
      replaced,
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
