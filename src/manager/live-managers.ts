import { shared } from '../core/copies';

/** What `CacheManager.create` was first asked for. */
export interface SingletonRequest {
  readonly source: unknown;
}

/**
 * The managers of the process that have not been shut down. It can find any of them by name, but keeps alive only those
 * that it is told to hold, and the first of each configured name. The others can be collected with their entries.
 */
class LiveManagers<Manager extends object> {
  singleton: ({ readonly manager: Manager } & SingletonRequest) | undefined;
  /** Oldest first. */
  readonly #byName = new Map<string, Set<WeakRef<Manager>>>();
  readonly #inOrder = new Set<WeakRef<Manager>>();
  readonly #entries = new WeakMap<Manager, Entry<Manager>>();
  readonly #held = new Set<Manager>();
  readonly #collected = new FinalizationRegistry<Entry<Manager>>((entry) => this.#forget(entry));

  add(manager: Manager, name: string, isNameConfigured: boolean): void {
    const entry = { reference: new WeakRef(manager), name, isNameConfigured };
    this.#byName.set(name, (this.#byName.get(name) ?? new Set()).add(entry.reference));
    this.#inOrder.add(entry.reference);
    this.#entries.set(manager, entry);
    this.#collected.register(manager, entry, entry);
    this.#holdFirst(entry);
  }

  /** Keeps a manager until it is shut down. */
  hold(manager: Manager): void {
    if (this.#entries.has(manager)) this.#held.add(manager);
  }

  /** Oldest first. */
  all(): Manager[] {
    return [...this.#inOrder].flatMap((reference) => reference.deref() ?? []);
  }

  /** The oldest of that name. */
  find(name: string): Manager | undefined {
    for (const reference of this.#byName.get(name) ?? []) {
      const manager = reference.deref();
      if (manager !== undefined) return manager;
    }
    return undefined;
  }

  delete(manager: Manager): void {
    const entry = this.#entries.get(manager);
    if (entry === undefined) return;
    if (this.singleton?.manager === manager) this.singleton = undefined;
    this.#entries.delete(manager);
    this.#held.delete(manager);
    this.#collected.unregister(entry);
    this.#forget(entry);
    this.#holdFirst(entry);
  }

  /** Somebody may yet ask `newInstance` for it. */
  #holdFirst({ name, isNameConfigured }: Entry<Manager>): void {
    const first = isNameConfigured ? this.find(name) : undefined;
    if (first !== undefined) this.hold(first);
  }

  #forget({ name, reference }: Entry<Manager>): void {
    this.#inOrder.delete(reference);
    const namesakes = this.#byName.get(name);
    namesakes?.delete(reference);
    if (namesakes?.size === 0) this.#byName.delete(name);
  }
}

interface Entry<Manager extends object> {
  readonly reference: WeakRef<Manager>;
  readonly name: string;
  readonly isNameConfigured: boolean;
}

/** The same for every copy of the library. */
export function liveManagers<Manager extends object>(): LiveManagers<Manager> {
  return shared('managers', () => new LiveManagers<Manager>());
}
