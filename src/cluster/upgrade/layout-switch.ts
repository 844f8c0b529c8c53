import type { KeyId } from '../../core/keys';
import type { ClaimReply, Guard, Layout, LockMode, LockReply, RemoveReply, WriteReply } from '../clustered/layout';
import type { Patience } from '../clustered/nonstop';
import type { StoredEntry, TimedEntry } from '../clustered/stored-entry';
import { isWriteRefusal } from '../redis/failures';
import { textOf } from '../redis/messages';
import type { Route } from '../redis/route';
import { Dispatcher } from './dispatcher';
import { OLD_LOCK } from './fence-scripts';
import type { Upgrade } from './upgrade';

/** The layout that a cache is in at the time of each call. */
export class LayoutSwitch implements Layout {
  readonly #calls: Dispatcher;

  constructor(private readonly upgrade: Upgrade) {
    this.#calls = new Dispatcher(upgrade);
  }

  /** The calls that `make` makes go ahead of all that are waiting for Redis. */
  ahead<T>(make: () => T): T {
    return this.#calls.ahead(make);
  }

  routeOf(id: KeyId): Route {
    const { phase, fence, layout2 } = this.upgrade;
    return phase === 'opening' || phase === 'old' ? fence.route : layout2.routeOf(id);
  }

  hears(id: KeyId): boolean {
    const { phase, layout1, layout2 } = this.upgrade;
    return phase === 'old' ? layout1!.hears() : phase !== 'opening' && layout2.hears(id);
  }

  read(id: KeyId, isUse: boolean): Promise<StoredEntry | undefined> {
    if (this.#calls.isDirect) return this.upgrade.layout2.read(id, isUse);
    return this.#calls
      .run([id], 'normal', (layout) => layout.read(id, isUse))
      .catch((error) => this.#readUnmoved(id, error));
  }

  readAll(ids: readonly KeyId[]): Promise<(StoredEntry | undefined | Error)[]> {
    return this.#calls
      .run(ids, 'normal', (layout) => layout.readAll(ids))
      .catch((error) => Promise.all(ids.map((id) => this.#readUnmoved(id, error).catch((cause: Error) => cause))));
  }

  has(id: KeyId): Promise<boolean> {
    return this.#calls
      .run([id], 'normal', (layout) => layout.has(id))
      .catch(async (error) => (await this.#readUnmoved(id, error)) !== undefined);
  }

  keys(isLiveOnly: boolean): Promise<KeyId[]> {
    return this.#calls.run('all', 'bulk', (layout) => layout.keys(isLiveOnly));
  }

  size(): Promise<number> {
    return this.#calls.run('all', 'normal', (layout) => layout.size());
  }

  write(entry: TimedEntry, bytes: Buffer, guard: Guard, isQuiet: boolean, wantsOld: boolean): Promise<WriteReply> {
    if (this.#calls.isDirect) return this.upgrade.layout2.write(entry, bytes, guard, isQuiet, wantsOld);
    return this.#calls.run([entry.id], 'normal', (layout) => layout.write(entry, bytes, guard, isQuiet, wantsOld));
  }

  remove(id: KeyId, guard: Guard, isQuiet: boolean, wantsOld: boolean): Promise<RemoveReply> {
    return this.#calls.run([id], 'normal', (layout) => layout.remove(id, guard, isQuiet, wantsOld));
  }

  removeTagged(tag: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    return this.#calls.run('all', 'bulk', (layout) => layout.removeTagged(tag, onPage));
  }

  removePrefixed(prefix: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    return this.#calls.run('all', 'bulk', (layout) => layout.removePrefixed(prefix, onPage));
  }

  expire(id: KeyId): Promise<boolean> {
    return this.#calls.run([id], 'normal', (layout) => layout.expire(id));
  }

  expireTagged(tag: string, onPage: (ids: KeyId[]) => void): Promise<void> {
    return this.#calls.run('all', 'bulk', (layout) => layout.expireTagged(tag, onPage));
  }

  readStale(id: KeyId): Promise<StoredEntry | undefined> {
    return this.#calls.run([id], 'normal', (layout) => layout.readStale(id));
  }

  dropStale(id: KeyId): Promise<unknown> {
    return this.#calls.run([id], 'normal', (layout) => layout.dropStale(id));
  }

  dropAllStale(): Promise<void> {
    return this.#calls.run('all', 'bulk', (layout) => layout.dropAllStale());
  }

  /** A bucket that has been cleared takes nothing more from layout 1. */
  clear(): Promise<void> {
    return this.#calls.run([], 'bulk', (layout) => layout.clear());
  }

  touch(id: KeyId, time: number): Promise<unknown> {
    return this.#calls.run([id], 'background', (layout) => layout.touch(id, time));
  }

  setDeadline(id: KeyId, created: number, deadline: number, slackMillis: number): Promise<unknown> {
    return this.#calls.run([id], 'normal', (layout) => layout.setDeadline(id, created, deadline, slackMillis));
  }

  claim(id: KeyId, token: string, replaces: string): Promise<ClaimReply> {
    return this.#calls.run([id], 'normal', (layout) => layout.claim(id, token, replaces));
  }

  renewClaim(id: KeyId, token: string): Promise<boolean> {
    return this.#calls.run([], 'background', (layout) => layout.renewClaim(id, token));
  }

  unclaim(id: KeyId, token: string, patience: Patience): Promise<unknown> {
    return this.#calls.run([], patience, (layout) => layout.unclaim(id, token, patience));
  }

  revokeClaims(): Promise<unknown> {
    return this.#calls.run([], 'normal', (layout) => layout.revokeClaims());
  }

  /** During a move, a holder takes its lock over when it next renews it, and nobody else gets the key until it has. */
  lock(id: KeyId, token: string, mode: LockMode, isRenewal: boolean): Promise<LockReply> {
    const patience = isRenewal ? 'background' : 'normal';
    return this.#calls.run([], patience, async (layout) => {
      if (!this.#hasOldLocks(layout)) return layout.lock(id, token, mode, isRenewal);
      const old = await this.#oldLock(id, token, mode, !isRenewal, patience);
      if (!isRenewal) return old.hasRival ? 'waiting' : layout.lock(id, token, mode, false);
      const reply = await layout.lock(id, token, mode, !old.hasOwn);
      if (old.hasOwn) await this.#oldLock(id, token, mode, true, patience);
      return reply;
    });
  }

  unlock(id: KeyId, token: string, patience: Patience): Promise<boolean> {
    return this.#calls.run([], patience, async (layout) => {
      const old = this.#hasOldLocks(layout) ? this.#oldLock(id, token, 'read', true, patience) : undefined;
      const [hadNew, hadOld] = await Promise.all([layout.unlock(id, token, patience), old]);
      return hadNew || hadOld?.hasOwn === true;
    });
  }

  /** Where Redis takes no writes in the middle of a move, a key cannot be pulled over first. */
  async #readUnmoved(id: KeyId, error: unknown): Promise<StoredEntry | undefined> {
    const { phase, mover, layout2 } = this.upgrade;
    if (phase !== 'moving' || !isWriteRefusal(error)) throw error;
    return (await mover.readInPlace(id)) ?? layout2.read(id, false);
  }

  #hasOldLocks(layout: Layout): boolean {
    const { phase, layout2 } = this.upgrade;
    return layout === layout2 && (phase === 'moving' || phase === 'drained');
  }

  async #oldLock(
    id: KeyId,
    token: string,
    mode: LockMode,
    isLeaving: boolean,
    patience: Patience,
  ): Promise<{ hasOwn: boolean; hasRival: boolean }> {
    const args = [textOf(id), token, mode, isLeaving ? '1' : ''];
    const [own, rival] = await this.upgrade.fence.run<number[]>(OLD_LOCK, args, patience);
    return { hasOwn: own === 1, hasRival: rival === 1 };
  }
}
