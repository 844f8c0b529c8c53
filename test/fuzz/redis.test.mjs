import { expect } from 'chai';
import { createClient, RESP_TYPES } from 'redis';
import { decodeMessage, entryIn, idIn, parseLayout1Record, parseRecord, tagIn } from '#internals';
import { afterTest, range, START, startManager } from '../support/index.mjs';
import { describeWithRedis, startRedis } from '../support/redis.mjs';
import { anyLifespan, anyMetadata, anyValue, concat, doubles, fuzz, KEY_TEXTS, NUMBERS, word } from './mutations.mjs';

const ODD_WORDS = [...NUMBERS, '', 'inf', '0x10', '1e', '\t'];
/** Values have a fuzzer of their own. */
const codec = { decode: (bytes) => bytes };
const local = { store: { values: codec, lifetimes: { defaults: {}, tick: () => START } } };

function anyRecordMetadata({ mostly, pick, maybeMutate }) {
  const numbers = [1, START, START, pick([-1, 0]), 0, 9e15].map((sound) => mostly(sound, [sound, ...ODD_WORDS]));
  const text = [...numbers, mostly('version', ['', '\xff', 'a\tb']), mostly('#t', ['', '#%d800', '%', '#t #t'])].join(
    ' ',
  );
  return maybeMutate(Buffer.from(text, 'latin1'));
}

/** Of layout 2. */
function anyRecord(choices, generation) {
  const { mostly, pick, maybeMutate } = choices;
  const numbers = (...sound) => doubles(...sound.map((each) => mostly(each, NUMBERS)));
  const tags = mostly('#t', ['', '#%d800', '%', '#t #t']);
  const start = concat('\x02', generation, numbers(1, 0, pick([0, 60_000]), pick([0, 60_000])));
  const times = numbers(Date.now(), Date.now(), Infinity);
  return maybeMutate(concat(start, times, pick('\0\x01'), word(tags.length), tags, anyValue(choices)));
}

function anyMessage(choices) {
  const { below, pick, mostly, maybeMutate } = choices;
  const changes = range(below(4)).map(() => {
    const [kind, metadata] = [pick('PPPNURTC?'), anyMetadata(choices)];
    const copy = concat(
      word(metadata.length),
      anyLifespan(choices),
      doubles(mostly(START, NUMBERS)),
      metadata,
      anyValue(choices),
    );
    const content = maybeMutate(kind === 'P' ? copy : Buffer.from(pick(KEY_TEXTS)));
    return concat(kind, word(content.length), content);
  });
  return maybeMutate(concat('1', ...changes));
}

/** Returns whether it gave a value. */
function parsesOrExplains(parse, check) {
  let parsed;
  try {
    parsed = parse();
  } catch (error) {
    expect(error.message).to.match(/is not known|is cut short|in it is malformed|lifetime is out of range/);
    return false;
  }
  check(parsed);
  return true;
}

function expectSoundEntry({ own, tags, times }) {
  expect([times.created, times.accessed].every(Number.isFinite), 'times').to.equal(true);
  expect(own === undefined || (own.timeToLiveSeconds >= 0 && own.timeToIdleSeconds >= 0), 'lifetimes').to.equal(true);
  expect(own?.expiresAt).not.to.eql(NaN);
  expect(new Set(tags).size, 'different tags').to.equal(tags.length);
  for (const tag of tags) expect(tag).to.be.a('string');
}

describe('fuzzing what Redis gives', function () {
  this.timeout(0);

  it("gets a sound entry or a reason out of a record's metadata in layout 1", async () => {
    const outcomes = new Set();
    await fuzz(100, (choices) => {
      outcomes.add(
        parsesOrExplains(
          () => parseLayout1Record('k', anyRecordMetadata(choices), Buffer.of(), codec),
          expectSoundEntry,
        ),
      );
    });
    expect(outcomes.size).to.equal(2);
  });

  it('gets a sound entry or a reason out of a record in layout 2', async () => {
    const outcomes = new Set();
    const defaults = { timeToLiveSeconds: 0, timeToIdleSeconds: 0 };
    await fuzz(100, (choices) => {
      outcomes.add(
        parsesOrExplains(() => parseRecord('k', anyRecord(choices, doubles(1)), codec, defaults), expectSoundEntry),
      );
    });
    expect(outcomes.size).to.equal(2);
  });

  it('gets sound changes or a reason out of a message', async () => {
    const outcomes = new Set();
    const read = ({ kind, bytes }) => {
      if (kind === 'P') return parsesOrExplains(() => entryIn(local, bytes), expectSoundEntry);
      if (kind === 'T')
        return parsesOrExplains(
          () => tagIn(bytes),
          (tag) => expect(tag).to.be.a('string'),
        );
      return parsesOrExplains(
        () => idIn(bytes),
        (id) => expect(typeof id).to.be.oneOf(['string', 'number', 'bigint', 'boolean']),
      );
    };
    await fuzz(40, (choices) => {
      parsesOrExplains(
        () => decodeMessage(anyMessage(choices)),
        (changes) => changes.forEach((each) => outcomes.add(read(each))),
      );
    });
    expect(outcomes.size).to.equal(2);
  });

  describeWithRedis('through the scripts', () => {
    it('reads, overwrites and removes an entry, whatever its record is', async () => {
      const redis = await startRedis();
      afterTest(() => redis.stop());
      const client = await createClient({ url: redis.url }).connect();
      afterTest(() => client.destroy());
      const xml =
        '<ehcache name="m"><cache name="c" maxEntriesLocalHeap="1"><terracotta consistency="strong"/></cache></ehcache>';
      const manager = startManager(xml, { redis: { url: redis.url } });
      await manager.ready();
      const cache = manager.getAsyncCache('c');
      const prefix = 'ehcache:2:{m:c:0}:';
      cache.on('updated', () => {});
      await fuzz(10, async (choices) => {
        await cache.put('k', 'old');
        const head = await client.sendCommand(['GET', `${prefix}head`], {
          typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer },
        });
        await client.sendCommand(['SET', `${prefix}e:"k"`, anyRecord(choices, head.subarray(0, 8))]);
        await cache[choices.pick(['get', 'has', 'getKeys', 'getKeysWithExpiryCheck'])]('k');
        await cache[choices.pick(['putIfAbsent', 'replace', 'removeElement'])]('k', 'other');
        await cache.put('k', 'new');
        expect([await cache.getValue('k'), await cache.remove('k')]).to.eql(['new', true]);
      });
    });
  });
});
