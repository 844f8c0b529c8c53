import { type ChangeListener, ElementConfiguration } from './element-configuration';

/** Makes a configuration follow the element objects that it was given, since Java programs may fill one in afterwards. */
export class GivenElements {
  /** By element name. This is what keeps each listener alive. */
  readonly #listeners = new Map<string, ChangeListener>();

  /** `value` is what the member `name` has been set to, in place of any earlier element. */
  follow(name: string, value: unknown, onChange: ChangeListener): void {
    this.#listeners.delete(name);
    if (!(value instanceof ElementConfiguration)) return;
    const listener: ChangeListener = (change) => {
      if (this.#listeners.get(name) === listener) onChange(change);
    };
    this.#listeners.set(name, listener);
    value.addListener(listener);
  }
}

/** The plain form of a value that may be an object of the element's class. */
export function plainFormOf(value: unknown, Class: new () => ElementConfiguration): unknown {
  return value instanceof Class ? value.settings : value;
}
