import { NO_TAGS } from '../core/entry-options';
import type { KeyId } from '../core/keys';
import { Engine, type EngineParts } from '../engine/engine';
import type { KeyWatch, KeyWatches } from '../engine/key-watches';
import type { Change, Metadata, Mutation } from '../engine/mutation';
import { NONE } from '../store/columns';
import type { Backend, Lease, LeaseRequest, LeaseResult } from './backend';
import type { KeyLocks } from './key-locks';

/** The engine as a backend. It sees every change as it is made, so a load's watch is all the lease that it needs. */
export class LocalBackend extends Engine implements Backend {
  readonly isShared = false;

  constructor(
    parts: EngineParts,
    private readonly watches: KeyWatches,
    readonly locks: KeyLocks,
  ) {
    super(parts);
  }

  lease({ id, replaces, watch }: LeaseRequest): LeaseResult {
    if (watch === undefined) return {};
    return { lease: new LocalLease(this, this.watches, watch, replaces && this.#metadataOf(id)) };
  }

  revokeLeases(): void {
    this.watches.onRemoveAll();
    // Like the result of a running load, a record in files that are not in use is an entry that no list of keys has.
    this.store.persistent?.beforeRemoveAll();
  }

  #metadataOf(id: KeyId): Metadata | undefined {
    const { table, lifetimes, tags } = this.store;
    const slot = table.find(id);
    return slot === NONE || lifetimes.isStale(slot) ? undefined : { own: lifetimes.own(slot), tags: tags.of(slot) };
  }
}

class LocalLease implements Lease {
  constructor(
    private readonly engine: Engine,
    private readonly watches: KeyWatches,
    private readonly watch: KeyWatch,
    readonly replaced: Metadata | undefined,
  ) {}

  isValidFor(tags: readonly string[]): boolean {
    return !this.watch.isChanged && !this.watches.hasLostTag(this.watch, tags);
  }

  write(mutation: Mutation): boolean {
    if (!this.isValidFor(mutation.tags)) return false;
    if (mutation.history !== undefined) this.engine.write(this.engine.prepare(mutation));
    else this.engine.put(mutation.id, mutation.value, mutation.own, mutation.tags, mutation);
    return true;
  }

  remove(change: Change): boolean {
    if (!this.isValidFor(NO_TAGS)) return false;
    this.engine.remove(this.watch.id, change);
    return true;
  }

  release(): void {}
}
