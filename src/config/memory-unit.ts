import { checkAmount, show } from '../core/arguments';
import { brand } from '../core/copies';
import { IllegalArgumentException } from '../core/errors';
import { didYouMean } from '../core/spelling';
import { parseSize } from './sizes';

const NAMES = ['BYTES', 'KILOBYTES', 'MEGABYTES', 'GIGABYTES'] as const;

/**
 * The name of a `MemoryUnit`, which is taken wherever the unit is.
 * @useDeclaredType
 */
export type MemoryUnitName = (typeof NAMES)[number];

/** A unit for sizes, in powers of 1024: `maxBytesLocalHeap(10, MemoryUnit.MEGABYTES)`. Conversions round down. */
export class MemoryUnit {
  /** One byte. */
  static readonly BYTES = new MemoryUnit('BYTES');
  /** 1024 bytes. */
  static readonly KILOBYTES = new MemoryUnit('KILOBYTES');
  /** 1024 kilobytes. */
  static readonly MEGABYTES = new MemoryUnit('MEGABYTES');
  /** 1024 megabytes. */
  static readonly GIGABYTES = new MemoryUnit('GIGABYTES');

  private constructor(
    /** The name of the unit's constant, such as `MEGABYTES`. */
    readonly name: MemoryUnitName,
  ) {}

  /** The bytes in a size as a configuration writes it: `4096`, `2k`, `10MB` or `1.5G`. */
  static parseSizeInBytes(this: void, size: string): number {
    const bytes = typeof size === 'string' ? parseSize(size) : undefined;
    if (bytes !== undefined) return bytes;
    throw new IllegalArgumentException(`A size must be text such as 512K, 10M or 1.5G; got ${show(size)}.`);
  }

  /** So many of this unit, in bytes. */
  toBytes(amount: number): number {
    return convert(amount, this.name, 'BYTES');
  }

  /** So many of this unit, in whole kilobytes. */
  toKiloBytes(amount: number): number {
    return convert(amount, this.name, 'KILOBYTES');
  }

  /** So many of this unit, in whole megabytes. */
  toMegaBytes(amount: number): number {
    return convert(amount, this.name, 'MEGABYTES');
  }

  /** So many of this unit, in whole gigabytes. */
  toGigaBytes(amount: number): number {
    return convert(amount, this.name, 'GIGABYTES');
  }

  /** The same as the property `name`. */
  toString(): string {
    return this.name;
  }
}

brand({ MemoryUnit });

function convert(amount: unknown, from: MemoryUnitName, to: MemoryUnitName): number {
  const factor = 1024 ** (NAMES.indexOf(from) - NAMES.indexOf(to));
  return Math.floor(checkAmount(`An amount of ${from}`, amount) * factor);
}

/** @internal What the setter of a size was given, as one value. */
export function sizeFrom(amount: number | string, unit: MemoryUnit | MemoryUnitName | undefined): number | string {
  if (unit === undefined) return amount;
  const name = unit instanceof MemoryUnit ? unit.name : unit;
  if (!NAMES.includes(name)) {
    const hint = typeof name === 'string' ? didYouMean(name, NAMES) : '';
    throw new IllegalArgumentException(`The unit must be one of ${NAMES.join(', ')}; got ${show(unit)}.${hint}`);
  }
  const bytes = convert(amount, name, 'BYTES');
  // Rounded down, it would mean no limit.
  if (bytes === 0 && amount !== 0) throw new IllegalArgumentException(`${amount} ${name} is less than a byte.`);
  return bytes;
}
