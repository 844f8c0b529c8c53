import type { Log } from '../../core/logger';
import type { CacheParts, LayoutListener } from '../clustered/layout';
import type { Nonstop } from '../clustered/nonstop';
import type { Argument } from '../redis/client';
import { Kind, type Notification, textOf } from '../redis/messages';
import { Bucket, type BucketOwner } from './bucket';
import { FleetSettings } from './fleet-settings';
import { LONGEST_STALE_MILLIS } from './lua/indexes';
import { bucketIndexOf, bucketPrefixes } from './placement';
import { millisOf } from './records';
import { SharedLimit, shareOf } from './shared-limit';
import { Sweeper } from './sweeper';

const flag = (value: boolean): string => (value ? '1' : '');
const BEATS_BETWEEN_REPAIRS = 4;

/** The buckets of one cache, and the work that no caller waits for: settings, sweeps and the limit. */
export class Buckets implements BucketOwner {
  /** Empty until it is known whether Redis is a Cluster. */
  all: readonly Bucket[] = [];
  /** Whether every bucket's changes are heard. */
  areSynced = false;
  /** Set while nobody can tell whether layout 1 is still in use. Writes then leave a mark. */
  isUnverified = false;
  readonly sender: string;
  readonly database: number;
  readonly nonstop: Nonstop;
  readonly log: Log;
  readonly #settings: FleetSettings;
  readonly #sweepers = new Map<Bucket, Sweeper>();
  #sharedLimit: SharedLimit | undefined;
  #sent: Promise<unknown> = Promise.resolve();
  #sending = 0;
  #beats = 0;

  constructor(
    private readonly cache: CacheParts,
    private readonly listener: LayoutListener,
  ) {
    ({ nonstop: this.nonstop, log: this.log } = cache);
    this.sender = cache.ids.sender;
    this.database = cache.link.deployment.database;
    this.#settings = new FleetSettings(cache.configuration, cache.log, () => listener.onSettingsChanged());
  }

  get limit(): number {
    return this.cache.configuration.settings.maxEntriesInCache ?? 0;
  }

  open(isCluster: boolean): void {
    const { link, name, lifetimes, isListening } = this.cache;
    this.all = bucketPrefixes(link.deployment.keyPrefix, name, isCluster).map((prefix) => new Bucket(prefix, this));
    const parts = {
      now: () => lifetimes.tick(),
      isListening,
      limit: () => shareOf(this.limit, this.all.length),
      hasLimit: () => this.limit > 0,
    };
    for (const bucket of this.all) this.#sweepers.set(bucket, new Sweeper(bucket, parts));
    if (this.all.length > 1) this.#sharedLimit = new SharedLimit(this.all, () => this.limit);
    for (const { route } of this.all) link.open(route);
    this.#sendSettings();
  }

  close(): void {
    if (this.#settings.areUnsent(this.all))
      this.log.warn('Its new settings did not reach Redis, so other processes keep theirs.');
    for (const { route } of this.all) this.cache.link.drop(route);
  }

  /** `key` is a printed key. */
  of(key: string): Bucket {
    return this.all[this.all.length === 1 ? 0 : bucketIndexOf(key)];
  }

  sweep(bucket: Bucket): Promise<void> {
    return this.#sweepers.get(bucket)!.sweep();
  }

  /** After an entry was added. Returns a promise, which never rejects, only if something has to be evicted from here. */
  enforceLimit(): Promise<void> | undefined {
    return this.#sharedLimit?.enforce(true);
  }

  /** Returns whether there is a change for the fleet. */
  onConfigured(): boolean {
    const hasChanged = this.#settings.noteChanges();
    if (hasChanged) this.#sendSettings();
    return hasChanged;
  }

  /** Whether some of its entries may have yet to follow a change of settings. */
  isRetuning(bucket: Bucket): boolean {
    return this.#sending > 0 || bucket.head.isWalking;
  }

  /** Resolves when Redis has the settings that were changed here, and its entries follow them. */
  async settingsSent(): Promise<void> {
    await this.#sent;
  }

  context(): Argument[] {
    const [{ lifetimes, configuration }, { limit }] = [this.cache, this];
    return [
      String(lifetimes.tick()),
      String(millisOf(lifetimes.defaults.timeToLiveSeconds)),
      String(millisOf(lifetimes.defaults.timeToIdleSeconds)),
      String(shareOf(limit, this.all.length)),
      flag(limit > 0),
      flag(lifetimes.isSystemTime),
      flag(this.isUnverified),
      this.sender,
      String(this.database),
      String(Math.min(millisOf(configuration.settings.staleIfErrorSeconds ?? 0), LONGEST_STALE_MILLIS)),
    ];
  }

  onSettings(bucket: Bucket, isFirst: boolean): void {
    this.#settings.learnFrom(bucket, isFirst);
    // Also a process that keeps its own settings must not serve copies with the old lifetimes.
    if (!isFirst) this.listener.onSettingsChanged();
  }

  onChanges(changes: Notification[], isOwn: boolean): void {
    const ofEntries = changes.filter(({ kind }) => kind !== Kind.Settings);
    if (ofEntries.length > 0) this.listener.onChanges(ofEntries, isOwn);
  }

  onGap(bucket: Bucket): void {
    this.listener.onGap(this.all.length === 1 ? undefined : (id) => this.of(textOf(id)) === bucket);
  }

  onStateChange({ route }: Bucket): void {
    this.areSynced = this.all.every(({ feed }) => feed.isSynced);
    if (route.subscription === 'refused') this.listener.onSubscriptionRefused(route.refusal!);
    this.listener.onStateChange();
  }

  onHeartbeat(bucket: Bucket): void {
    if (bucket === this.all[0]) {
      this.#beats++;
      void this.#sharedLimit?.enforce(false);
    }
    if (this.#beats % BEATS_BETWEEN_REPAIRS === 0) this.#settings.repair(bucket);
    if (!this.isUnverified) this.#sweepers.get(bucket)!.onHeartbeat();
  }

  #sendSettings(): void {
    const send = async (bucket: Bucket): Promise<void> => {
      const patience = bucket.route.outage === undefined ? 'normal' : 'background';
      this.#sending++;
      if (await this.#settings.sendTo(bucket, patience).finally(() => this.#sending--)) await this.sweep(bucket);
    };
    const sending = Promise.all(this.all.map(send)).then(() => this.enforceLimit());
    this.#sent = Promise.all([this.#sent.catch(() => {}), sending]);
    this.#sent.catch((error: Error) => {
      if (!this.nonstop.isClosed) this.log.warn(`Its new settings have yet to reach Redis: ${error.message}`);
    });
  }
}
