// FUZZ_RUNS=1000000 runs it for longer.
import assert from 'node:assert/strict';
import { CacheException } from 'ehcache-ts';
import { ClassRegistry, ValueCodec } from '#internals';
import { randomIntegers, range, runNode } from '../support/index.mjs';

const RUNS = Number(process.env.FUZZ_RUNS ?? 3000);

class Money {
  cents = 250;
}
const codec = new ValueCodec(
  new ClassRegistry({ Money, Url: { type: URL, encode: String, decode: (text) => new URL(text) } }),
);

const cyclic = { error: Object.assign(new TypeError('bad', { cause: 1n }), { stack: 'here' }) };
cyclic.self = new Map([[cyclic, new Set([cyclic.error])]]);
const SAMPLES = [
  'text',
  Buffer.from('bytes'),
  12.5,
  {
    id: 1,
    name: 'é',
    rows: [
      { a: 1.5, b: null },
      { a: true, b: [[], 'x'] },
    ],
  },
  cyclic,
  [new Date(1), /a+/g, Object(1), NaN, undefined, Object.assign([], { 9: 1 }), Object.create(null)],
  [Buffer.of(1, 2), Float64Array.of(3), new ArrayBuffer(4), new Money(), new URL('file:///a')],
].map((value) => codec.encode(value));

function graphOf(flat, binary = Buffer.alloc(0)) {
  const json = Buffer.from(JSON.stringify(flat));
  const head = Buffer.of(4, 0, 0, 0, 0);
  head.writeUInt32LE(json.length, 1);
  return Buffer.concat([head, json, binary]);
}

const HUGE = ['Array', 2 ** 32 - 1, []];
const PARTS = [null, -1, 0, 1.5, 3e7, 2 ** 32, '', 'length', '__proto__', '0', 'Money', 'Url', 'Date', 'Map', 'Buffer'];
PARTS.push([], {}, { length: 2 ** 40 }, ['r', 0], ['r', 1], ['r', 99], ['u'], [0, 1], HUGE, ['0', HUGE]);

/** The sound values that a change of one part gives are too few to find by changing bytes. */
function withPartChanged(bytes, random) {
  const end = 5 + bytes.readUInt32LE(1);
  const flat = JSON.parse(bytes.toString('utf8', 5, end));
  const lists = [flat];
  for (const list of lists) lists.push(...list.filter(Array.isArray));
  for (let changes = 1 + random(2); changes > 0; changes--) {
    const list = lists[random(lists.length)];
    list.splice(random(list.length + 1), random(2), ...(random(5) === 0 ? [] : [PARTS[random(PARTS.length)]]));
  }
  return graphOf(flat, bytes.subarray(end));
}

function withBytesChanged(bytes, random) {
  const changed = [...bytes];
  for (let changes = 1 + random(3); changes > 0; changes--)
    changed.splice(random(changed.length), random(3), ...range(random(3)).map(() => random(random(2) ? 9 : 256)));
  return Buffer.from(random(8) === 0 ? changed.slice(0, random(changed.length)) : changed);
}

describe('the decoder of values', () => {
  it('gives a value or a CacheException, whatever it reads', function () {
    this.timeout(60_000 + RUNS);
    const random = randomIntegers(1);
    const outcomes = { read: 0, refused: 0 };
    for (let run = 0; run < RUNS; run++) {
      const sample = SAMPLES[random(SAMPLES.length)];
      const bytes = (sample[0] === 4 && random(4) > 0 ? withPartChanged : withBytesChanged)(sample, random);
      try {
        codec.decode(bytes);
        outcomes.read++;
      } catch (error) {
        assert.ok(error instanceof CacheException, `${error.stack} for ${bytes.toString('hex')}`);
        outcomes.refused++;
      }
    }
    assert.ok(outcomes.read > RUNS / 20 && outcomes.refused > RUNS / 20, JSON.stringify(outcomes));
  });

  const unsound = {
    'a packed value that is cut short': SAMPLES[3].subarray(0, -1),
    'packed arrays without end': Buffer.from([5, 1, 255, 255, ...range(20_000).flatMap(() => [6, 255, 127])]),
    'a reference to nothing': graphOf(['Array', [['r', 7]], []]),
    'bytes that are not there': graphOf(['Buffer', [0, 9], []], Buffer.of(1)),
    'the same bytes again and again': graphOf(['Array', range(9).map(() => ['Buffer', [0, 1], []]), []], Buffer.of(1)),
    'properties without end': graphOf(['Object', 0, { length: 2 ** 40 }]),
    'a date made of a huge array': graphOf(['Date', HUGE, []]),
    'a huge array as a byte': graphOf(['Buffer', [0, 1], ['0', HUGE]], Buffer.of(1)),
  };
  for (const [what, bytes] of Object.entries(unsound))
    it(`refuses ${what}`, () => assert.throws(() => codec.decode(bytes), /structure is not understood/));

  it('sets no memory aside for the holes of an array', async () => {
    const bytes = graphOf(['Array', range(20).map(() => ['Array', 3e7, []]), []]);
    const { stdout } = await runNode(
      `const { ClassRegistry, ValueCodec } = require('#internals');
      const arrays = new ValueCodec(new ClassRegistry()).decode(Buffer.from('${bytes.toString('hex')}', 'hex'));
      console.log(arrays[19].length + ' ' + Object.keys(arrays[19]).length);`,
      { flags: ['--max-old-space-size=64'] },
    ).ended;
    assert.equal(stdout, '30000000 0\n');
  });
});
