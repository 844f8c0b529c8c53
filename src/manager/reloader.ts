import type { CacheConfiguration } from '../config/cache-configuration';
import type { Configuration } from '../config/configuration';
import { parseAgain } from '../config/configuration-factory';
import { FAILSAFE_FILE } from '../config/read/source';
import { CacheException, IllegalStateException, messageOf } from '../core/errors';
import type { Log } from '../core/logger';
import { FileWatch } from './file-watch';
import { type ConfigurationChange, type AppliedSettings, ReloadPlan } from './reload-plan';

/** What `reloadConfiguration()` did. */
export interface ReloadResult {
  /** Why the file was refused, in which case nothing has changed. Null if it was not. */
  readonly error: CacheException | null;
  /** What has taken effect. */
  readonly changed: readonly ConfigurationChange[];
  /** What the file says, and only a restart can bring about. It is listed at each reload until then. */
  readonly needsRestart: readonly ConfigurationChange[];
}

/** What a reload needs of its manager. */
export interface ReloadTarget {
  /** Throws unless every `class=` can be resolved. */
  checkClasses(configuration: Configuration): void;
  /** Adds all of the caches or, if it throws, none. Returns what starts their plug-ins and announces them. */
  addAll(caches: readonly CacheConfiguration[]): () => void;
}

const NO_FILE = "the manager's configuration was not read from a file of the application's";

/** Makes a running manager follow its file. */
export class Reloader {
  #applied: AppliedSettings | undefined;
  #watch: FileWatch | undefined;
  #hasFailed = false;

  constructor(
    private readonly running: Configuration,
    private readonly manager: ReloadTarget,
    private readonly log: Log,
  ) {
    const { fileSettings, file } = running;
    if (fileSettings === undefined || file === undefined || file === FAILSAFE_FILE) return;
    const { manager: settings, defaultCache } = fileSettings;
    const caches = new Map(fileSettings.caches.map((cache) => [cache.name!, { cache, manager: settings }]));
    this.#applied = { manager: settings, caches, copies: new Set(), defaultCache };
  }

  watch(): void {
    const { file, fileSettings } = this.running;
    if (this.#applied === undefined) this.log.warn(`The watch option has no effect: ${NO_FILE}.`);
    else {
      this.#watch = new FileWatch(file!, fileSettings!.bytes!, (isEdited) => {
        // A file may have been refused for want of something else, such as a module.
        if (isEdited || this.#hasFailed) this.log.guard('A reload', () => this.reload());
      });
    }
  }

  /** A cache was added by its name, and follows the default from now on, or was removed. */
  trackCache(name: string, copyOfDefault: CacheConfiguration | undefined): void {
    const applied = this.#applied;
    if (applied === undefined || (applied.caches.has(name) && !applied.copies.has(name))) return;
    if (copyOfDefault === undefined) {
      applied.caches.delete(name);
      applied.copies.delete(name);
    } else {
      applied.caches.set(name, { cache: copyOfDefault.settings, manager: applied.manager });
      applied.copies.add(name);
    }
  }

  reload(): ReloadResult {
    if (this.#applied === undefined) throw new IllegalStateException(`There is nothing to reload: ${NO_FILE}.`);
    const what = `Reloading ${this.running.file}`;
    let plan: ReloadPlan;
    let finish: () => void;
    try {
      const next = parseAgain(this.running);
      this.manager.checkClasses(next);
      plan = ReloadPlan.for(this.running, this.#applied, next);
      finish = this.#prepare(plan, next);
    } catch (cause) {
      const error = cause instanceof CacheException ? cause : new CacheException(messageOf(cause), { cause });
      this.log.warn(`${what} failed, and nothing has changed: ${error.message}`, { err: error });
      this.#hasFailed = true;
      return { error, changed: [], needsRestart: [] };
    }
    this.#applied = plan.applied;
    finish();

    const { changed, needsRestart, isFrozen } = plan;
    const listed = (changes: ConfigurationChange[]): string => changes.map(({ message }) => message).join('; ');
    // The default logger shows no less than a warning, and the failure must not be the last that it shows.
    if (this.#hasFailed)
      this.log.warn(`${what} works again, and changed: ${listed(changed) || 'nothing'}.`, { changed });
    else if (changed.length > 0) this.log.info(`${what} changed: ${listed(changed)}.`, { changed });
    this.#hasFailed = false;
    if (needsRestart.length > 0) {
      const reason = isFrozen ? ', since dynamicConfig is false' : '';
      this.log.warn(`${what} left these for a restart${reason}: ${listed(needsRestart)}.`, { needsRestart });
    }
    return { error: null, changed, needsRestart };
  }

  close(): void {
    this.#watch?.stop();
  }

  /** Does all that can fail, and undoes it if it does. No cache has been retuned until the function returned is called. */
  #prepare(
    { managerSettings, updates, additions, isFrozen, isDefaultEdited }: ReloadPlan,
    next: Configuration,
  ): () => void {
    const { running } = this;
    const holders = [running, ...updates.map(({ configuration }) => configuration)];
    const before = holders.map(({ settings }) => settings);
    running.settings = managerSettings;
    for (const { configuration, settings } of updates) configuration.settings = settings;
    let open: () => void;
    try {
      open = this.manager.addAll(additions);
    } catch (error) {
      holders.forEach((holder, index) => (holder.settings = before[index]));
      running.onChange!();
      throw error;
    }
    return () => {
      if (!isFrozen) running.takeDefaultsOf(next, isDefaultEdited);
      for (const { configuration, members } of updates) {
        configuration.editedInFile = members.map(({ name }) => name);
        if (members.some(({ name }) => name === 'memoryStoreEvictionPolicy')) configuration.customPolicy = undefined;
        if (configuration.expiry !== null && members.some(({ name }) => name.startsWith('timeTo'))) {
          this.log.forCache(configuration.getName()!).warn('Its new lifetime is overridden by its expiry policy.');
        }
      }
      running.onChange!();
      for (const { configuration } of updates) configuration.editedInFile = [];
      open();
    };
  }
}
