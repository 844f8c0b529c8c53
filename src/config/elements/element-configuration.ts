import { brand } from '../../core/copies';
import { IllegalArgumentException } from '../../core/errors';
import { changed } from '../change';
import { givenOrDefault } from '../effective';
import { copyOf } from '../origin';
import { CACHE, MANAGER } from '../schema';

/** @internal Hears of the members that are about to change, and throws to refuse them. */
export type ChangeListener = (change: object) => void;

/** A child element of a configuration, as one of Ehcache's classes. It meets the same checks as the plain object. */
export abstract class ElementConfiguration {
  /** @internal */
  settings: Record<string, unknown> = {};
  /** @internal Changes the configuration that handed this out. */
  writeBack: ChangeListener | undefined;
  /** Those of the configurations that this was given to. Weak, since one element may serve any number of them. */
  #listeners: WeakRef<ChangeListener>[] = [];
  readonly #tag: string;
  readonly #required: object;

  /** @internal `required` stands in for the members that an element must have, while others are set first. */
  constructor(tag: string, required: object = {}) {
    this.#tag = tag;
    this.#required = required;
  }

  /** @internal */
  addListener(listener: ChangeListener): void {
    this.#listeners.push(new WeakRef(listener));
  }

  /** A copy of the settings as a plain object. */
  toJSON(): object {
    return copyOf(this.settings);
  }

  /** Gives an attribute's value or its default, by its name in the file. The getters call it. */
  protected read(name: string): unknown {
    const { element } = CACHE.member(this.#tag) ?? MANAGER.member(this.#tag)!;
    return copyOf(givenOrDefault(element!, this.settings, name));
  }

  /** Checks and stores an attribute, by its name in the file. The setters call it. */
  protected write(name: string, value: unknown): void {
    const parent = CACHE.member(this.#tag) === undefined ? MANAGER : CACHE;
    const element = { ...this.#required, [name]: value ?? null };
    const checked = changed<Record<string, typeof element>>(parent, {}, this.#tag, element, undefined)[this.#tag];
    if (!(name in checked)) throw new IllegalArgumentException(`${name} cannot be an empty list.`);
    const change = { [name]: checked[name] };
    this.announce(change);
    Object.assign(this.settings, change);
  }

  /** @internal */
  protected announce(change: object): void {
    this.writeBack?.(change);
    this.#listeners = this.#listeners.filter((listener) => listener.deref() !== undefined);
    for (const listener of this.#listeners) listener.deref()?.(change);
  }
}

brand({ ElementConfiguration });

/**
 * A child element of a configuration as plain data, which also has the getters and setters of its class. Those are not
 * enumerable.
 */
export type ElementData<Settings, Class> = Settings &
  Pick<Class, Extract<keyof Class, `${'get' | 'set'}${Capitalize<string>}` | `add${string}Factory`>>;

/** @internal The element's own settings, as `ElementData`. The fluent methods are left out: the data has their names. */
export function dataOf(element: ElementConfiguration): object {
  let prototype = Object.getPrototypeOf(element) as object;
  for (; prototype !== ElementConfiguration.prototype; prototype = Object.getPrototypeOf(prototype) as object) {
    for (const name of Object.getOwnPropertyNames(prototype).filter((each) => /^(get|set|add)[A-Z]/.test(each))) {
      const method = Reflect.get(element, name) as () => unknown;
      Object.defineProperty(element.settings, name, { value: method.bind(element), configurable: true });
    }
  }
  return element.settings;
}
