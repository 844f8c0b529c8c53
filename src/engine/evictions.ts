import type { KeyId } from '../core/keys';
import type { Diagnostics } from './diagnostics';
import type { Counters } from './statistics';
import type { Watchers } from './watchers';

/** Accounts for the entries that expire or are evicted, wherever they lived. */
export class Evictions {
  constructor(
    private readonly counters: Counters,
    private readonly diagnostics: Diagnostics,
    private readonly watchers: Watchers,
  ) {}

  record(cause: 'expired' | 'evicted', id: KeyId): void {
    if (cause === 'expired') this.counters.expirations++;
    else {
      this.counters.evictions++;
      this.diagnostics.evicted(id);
    }
    if (!this.watchers.isEmpty) this.watchers.onEviction(id);
  }
}
