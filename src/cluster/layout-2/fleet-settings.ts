import type { CacheConfiguration } from '../../config/cache-configuration';
import { messageOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import type { Patience } from '../clustered/nonstop';
import type { Bucket } from './bucket';
import { changeIn, type SettingChange, SETTINGS } from './head';
import { millisOf } from './records';
import { CONFIGURE } from './upkeep-scripts';

const [ETERNAL, LIVE, IDLE] = SETTINGS.keys();
/** A change is taken for one from before this process began if it is older than that by more than clocks may differ. */
const SKEW_MICROS = 5e6;

const nowMicros = (): number => Math.floor((performance.timeOrigin + performance.now()) * 1000);

/**
 * Shares the settings that are changed at run time. Each bucket keeps the latest change of each, with the file's value that it
 * replaced. A running process takes every change. One that starts later takes it only if its file still has that value.
 */
export class FleetSettings {
  /** These have one number for each of `SETTINGS`. */
  readonly #inFile: number[];
  #inForce: number[];
  readonly #latestSeen: number[] = SETTINGS.map(() => 0);
  /** The changes that this process goes by, and that every bucket should have. */
  readonly #changes: (SettingChange | undefined)[] = [];
  readonly #startedAt = nowMicros();
  readonly #sending = new Set<Bucket>();
  /** Which setting was last changed here. */
  #latestOwn: number | undefined;
  #isAdopting = false;

  /** `onChange` hears of a change that the cache now goes by. */
  constructor(
    private readonly configuration: CacheConfiguration,
    private readonly log: Log,
    private readonly onChange: () => void,
  ) {
    this.#inFile = this.#read();
    this.#inForce = this.#read();
  }

  /** After any change of the configuration. Returns whether there is one for the fleet. */
  noteChanges(): boolean {
    if (this.#isAdopting) return false;
    const [before, now] = [this.#inForce, (this.#inForce = this.#read())];
    const edited = this.configuration.editedInFile;
    let hasChanged = false;
    SETTINGS.forEach((name, index) => {
      const isEdited = edited.includes(name) || (index <= IDLE && edited.includes('eternal'));
      if (isEdited) this.#inFile[index] = now[index];
      // The same value as a change that was taken from the fleet, but now it is the file's.
      const isReclaimed = isEdited && this.#changes[index] !== undefined;
      // The fleet may go by another value, which this process has yet to hear of, or has not taken.
      const isInsistedOn = this.configuration.justSet === name && this.#changes[index] === undefined;
      if (now[index] === before[index] && !isReclaimed && !isInsistedOn) return;
      this.#latestOwn = index;
      const revision = (this.#latestSeen[index] = Math.max(this.#latestSeen[index] + 1, nowMicros()));
      this.#changes[index] = { revision, value: now[index], replaced: this.#inFile[index] };
      hasChanged = true;
    });
    if (hasChanged) this.onChange();
    return hasChanged;
  }

  /** Takes what is new in a bucket's head. */
  learnFrom({ head }: Bucket, isFirst: boolean): void {
    const values = [...this.#inForce];
    for (const index of SETTINGS.keys()) {
      const change = changeIn(head, index);
      if (!(change.revision > this.#latestSeen[index])) continue;
      this.#latestSeen[index] = change.revision;
      const isEarlier = isFirst || change.revision < this.#startedAt - SKEW_MICROS;
      const isTaken = !isEarlier || change.replaced === this.#inFile[index];
      this.#changes[index] = isTaken ? change : undefined;
      if (isTaken) values[index] = change.value;
    }
    values[ETERNAL] = values[LIVE] + values[IDLE] > 0 ? 0 : (this.#changes[ETERNAL]?.value ?? values[ETERNAL]);
    if (values.some((value, index) => value !== this.#inForce[index])) this.#adopt(values);
  }

  /** Sends the changes that a bucket lacks. Resolves to whether it took any. */
  async sendTo(bucket: Bucket, patience: Patience): Promise<boolean> {
    const sent = this.#changes.flatMap((change, index) =>
      change === undefined || change.revision <= changeIn(bucket.head, index).revision
        ? []
        : bucket.run(CONFIGURE, [index, change.revision, change.value, change.replaced].map(String), patience),
    );
    return (await Promise.all(sent)).some(({ code }) => code === 'y');
  }

  /** Whether no bucket is known to have the last change that was made here. */
  areUnsent(buckets: readonly Bucket[]): boolean {
    const index = this.#latestOwn;
    return (
      index !== undefined && !buckets.some(({ head }) => changeIn(head, index).revision >= this.#latestSeen[index])
    );
  }

  /** For a bucket that was away at the time of a change, or has lost its head. */
  repair(bucket: Bucket): void {
    if (this.#changes.length === 0 || !bucket.route.isReady || this.#sending.has(bucket)) return;
    this.#sending.add(bucket);
    this.sendTo(bucket, 'background')
      .catch(() => {})
      .finally(() => this.#sending.delete(bucket));
  }

  #read(): number[] {
    const { configuration } = this;
    return [
      Number(configuration.isEternal()),
      millisOf(configuration.getTimeToLiveSeconds()),
      millisOf(configuration.getTimeToIdleSeconds()),
      configuration.getMaxEntriesInCache(),
      millisOf(configuration.getStaleIfErrorSeconds()),
    ];
  }

  #adopt(values: readonly number[]): void {
    const { configuration } = this;
    const setters = [
      (value: number) => configuration.setEternal(value === 1),
      (millis: number) => configuration.setTimeToLiveSeconds(millis / 1000),
      (millis: number) => configuration.setTimeToIdleSeconds(millis / 1000),
      (value: number) => configuration.setMaxEntriesInCache(value),
      (millis: number) => configuration.setStaleIfErrorSeconds(millis / 1000),
    ];
    this.#isAdopting = true;
    try {
      values.forEach((value, index) => value !== this.#read()[index] && setters[index](value));
      const changed = SETTINGS.filter((_, index) => values[index] !== this.#inForce[index]);
      this.log.info(`It follows a change of ${changed.join(' and ')} that was made at run time in another process.`);
    } catch (error) {
      this.log.warn(`Another process has changed its settings, but this one keeps its own: ${messageOf(error)}`);
    } finally {
      this.#isAdopting = false;
    }
    this.#inForce = this.#read();
    this.onChange();
  }
}
