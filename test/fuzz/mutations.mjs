// Seeded changes to sound inputs, and the stored formats written afresh, so that nonsense can carry a valid checksum.
import { crc32 } from 'node:zlib';
import { randomIntegers, range, START } from '../support/index.mjs';

const RUNS = Number(process.env.FUZZ_RUNS ?? 10);
const WORDS = [0, 1, 27, 28, 0xff, 0xffff, 2 ** 24, 2 ** 30, 2 ** 31, 2 ** 32 - 1];
export const NUMBERS = [
  0,
  -1,
  1,
  0.5,
  START,
  -START,
  2 ** 31,
  2 ** 32,
  2 ** 53,
  1e308,
  -1e308,
  Infinity,
  -Infinity,
  NaN,
];
export const KEY_TEXTS = [
  ...['"k"', '1', 'true', 'null', '{}', '[]', '', '["u"]', '["a",1,["n","2"]]', '["o",["a",1]]', '["o",1]'],
  ...['["o",["__proto__",1]]', '["d","x"]', '["d",{"toString":1}]', '["n","x"]', '["f","NaN"]', '["?"]', '"\\ud800"'],
  `${'["a",'.repeat(20_000)}1${']'.repeat(20_000)}`,
];

/** Calls `check` with a source of choices, `weight` times for each of `FUZZ_RUNS`. A failure names its seed. */
export async function fuzz(weight, check) {
  for (let seed = 1; seed <= weight * RUNS; seed++) {
    const below = randomIntegers(crc32(String(seed)));
    const pick = (choices) => choices[below(choices.length)];
    /** Mostly the sound one, so that an input gets past the first check. */
    const mostly = (sound, others) => (below(4) === 0 ? pick(others) : sound);
    const mutate = (bytes) => range(1 + below(3)).reduce((changed) => mutated(changed, below, pick), bytes);
    const maybeMutate = (bytes) => (below(4) === 0 ? mutate(bytes) : bytes);
    try {
      await check({ below, pick, mostly, mutate, maybeMutate });
    } catch (error) {
      error.message = `seed ${seed}: ${error.message}`;
      throw error;
    }
  }
}

function mutated(bytes, below, pick) {
  const at = below(bytes.length + 1);
  const splice = (length, inserted) => Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + length)]);
  return pick([
    () => splice(1, Buffer.of(bytes[at] ^ (1 << below(8)))),
    () => splice(4, word(pick(WORDS))),
    () => splice(8, doubles(pick(NUMBERS))),
    () => splice(below(40), Buffer.alloc(0)),
    () => splice(0, Buffer.from(range(below(40)).map(() => below(256)))),
    () => splice(0, bytes.subarray(below(bytes.length))),
    () => bytes.subarray(0, at),
  ])();
}

export const word = (number) => Buffer.from(Uint32Array.of(number).buffer);
export const doubles = (...numbers) => Buffer.from(Float64Array.from(numbers).buffer);
export const concat = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
export const checksummed = (bytes) => concat(bytes, word(crc32(bytes)));
export const header = (kind) => checksummed(concat(kind, word(1)));
export const marker = (salt, offset) => word((Math.imul(offset, 0x9e3779b1) ^ salt) | 0x80000000);

export function anyLifespan({ mostly }) {
  return doubles(mostly(60, NUMBERS), mostly(0, NUMBERS), mostly(Infinity, NUMBERS));
}

export function anyMetadata(choices) {
  const { below, pick, mostly, maybeMutate } = choices;
  const flags = mostly(below(4), [4, 255]);
  const tags = mostly(['t'], [[1], [null], [['t']], ['t', 't']]);
  const text = flags & 2 ? mostly(JSON.stringify([pick(KEY_TEXTS), ...tags]), KEY_TEXTS) : pick(['k', '', '\0', 'é']);
  return maybeMutate(concat(doubles(mostly(START, NUMBERS)), [flags], flags & 1 ? anyLifespan(choices) : '', text));
}

export const anyValue = ({ pick, maybeMutate }) =>
  maybeMutate(Buffer.from(pick(['\x01text', '\x02bytes', '\x03{"a":[1]}'])));

/** Some records with valid checksums, for a file that has `offset` bytes before them. */
export function anyRecords(choices, salt, offset, count) {
  let bytes = Buffer.alloc(0);
  for (let left = count; left > 0; left--) {
    const [metadata, value] = [anyMetadata(choices), anyValue(choices)];
    const checked = concat(word(metadata.length), word(value.length), word(crc32(value)), metadata);
    bytes = concat(bytes, marker(salt, offset + bytes.length), Buffer.alloc(8), word(crc32(checked)), checked, value);
  }
  return bytes;
}
