import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { readKeyLog } from '#internals';
import { range, scratchDirectory } from '../support/index.mjs';
import { concat, fuzz } from './mutations.mjs';

const KEYS = ['a', 'b', 'à', 'é', '€', '😀', 'two words', '["a",1]'];

describe('fuzzing the key log', function () {
  this.timeout(0);

  let path;
  beforeEach(() => (path = join(scratchDirectory(), 'keys')));
  const read = (bytes) => (writeFileSync(path, bytes), readKeyLog(path, { show() {} }));

  function anyLog({ below, pick }) {
    const keys = range(1 + below(30)).map(() => pick(KEYS));
    const text = keys.map((key) => key + pick(['\n', '\r\n', '\r', ' \n\n'])).join('');
    const marked = Buffer.from(`\ufeff${text}`, 'utf16le');
    return {
      keys,
      bytes: pick([Buffer.from(text), Buffer.from(`\ufeff${text}`), marked, Buffer.from(marked).swap16()]),
    };
  }

  it('counts the keys of a sound one, however it is encoded, cut into gzip members and padded', async () => {
    await fuzz(10, async (choices) => {
      const { keys, bytes } = anyLog(choices);
      const at = choices.pick([0, 1, choices.below(bytes.length)]);
      const padding = Buffer.alloc(choices.pick([0, 1, 200_000]));
      const members = concat(gzipSync(bytes.subarray(0, at)), gzipSync(bytes.subarray(at)), padding);
      const { trace, warnings } = await read(choices.pick([bytes, gzipSync(bytes), members]));
      expect([trace.reads, trace.distinctKeys, warnings]).to.eql([keys.length, new Set(keys).size, []]);
    });
  });

  it('gives keys, or an error that names the file, for a damaged one', async () => {
    const outcomes = new Set();
    await fuzz(15, async (choices) => {
      const { pick, mutate } = choices;
      const { bytes } = anyLog(choices);
      const tail = Buffer.alloc(pick([1, 200_000]), pick(['x', '\x1f', '\0x']));
      const damaged = pick([
        mutate(bytes),
        gzipSync(mutate(bytes)),
        mutate(gzipSync(bytes)),
        concat(gzipSync(bytes), tail),
      ]);
      const outcome = await read(damaged).catch((error) => error);
      if (outcome instanceof Error) expect(outcome.message).to.include(path);
      else expect(outcome.trace.distinctKeys).to.be.within(1, outcome.trace.reads);
      outcomes.add(outcome instanceof Error);
    });
    expect(outcomes.size).to.equal(2);
  });
});
