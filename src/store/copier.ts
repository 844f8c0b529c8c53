import type { Element } from '../core/element';
import type { CopyStrategy } from '../core/plug-ins';
import type { ValueCodec } from './codec/value-codec';

/** Applies `copyOnRead` and `copyOnWrite`. A null value is never copied. */
export class Copier {
  constructor(
    readonly onRead: boolean,
    readonly onWrite: boolean,
    private readonly codec: ValueCodec,
    private readonly strategy: CopyStrategy | undefined,
  ) {}

  /** The form in which a caller's value is stored. */
  toStored(value: unknown): unknown {
    if (!this.onWrite || value === null) return value;
    return this.onRead && this.strategy !== undefined ? this.strategy.copyForWrite(value) : this.copy(value);
  }

  /** What a caller gets for a stored value. */
  fromStored(stored: unknown): unknown {
    if (!this.onRead || stored === null) return stored;
    return this.onWrite && this.strategy !== undefined ? this.strategy.copyForRead(stored) : this.copy(stored);
  }

  /** The same for a snapshot of a stored entry. */
  forCaller(element: Element): Element {
    return this.onRead ? element.withValue(this.fromStored(element.value)) : element;
  }

  /** For an element whose value is not in the stored form, and which others may have too. */
  copyOnRead(element: Element): Element {
    return this.onRead && element.value !== null ? element.withValue(this.copy(element.value)) : element;
  }

  /** For a value that is both stored and handed out: a copy for one of the two, if `copyOnRead` needs one to part them. */
  isolate(value: unknown): unknown {
    return this.onRead && !this.onWrite && value !== null ? this.copy(value) : value;
  }

  /** A strategy may keep values in any form between its two calls, so one copy takes both, as in Ehcache. */
  copy(value: unknown): unknown {
    const { strategy } = this;
    return strategy === undefined ? this.codec.copy(value) : strategy.copyForRead(strategy.copyForWrite(value));
  }
}
