import fs from 'node:fs';
import { basename } from 'node:path';
import { expect } from 'chai';
import { range, scratchDirectory } from '../../support/index.mjs';
import { partsOf } from '../../support/invariants.mjs';
import { killRepeatedly } from '../../support/kill.mjs';
import { imageOf, interceptFileCalls, openImage, openPersistent } from '../../support/persistent.mjs';
import { assertExisted, stepsOf } from '../../support/workload.cjs';

/** Runs the workload. `progress.done` is the number of steps that have returned. */
function run(cache, progress, steps, afterStep) {
  for (const [name, ...args] of stepsOf(progress.seed)) {
    cache[name](...args);
    progress.done++;
    afterStep?.();
    if (progress.done === steps) return;
  }
}

describe('after a crash, a persistent cache opens to a state that existed', () => {
  it('when real processes are killed', async () => {
    const tally = await killRepeatedly(scratchDirectory(), { kills: 16 });
    expect(tally.steps).to.be.above(1000);
  });

  it('when they are killed under synchronousWrites', async () => {
    const tally = await killRepeatedly(scratchDirectory(), { kills: 4, firstSeed: 100, isSynchronous: true });
    expect(tally.steps).to.be.above(0);
  });

  it('between any two changes to its files, compaction included', () => {
    const { cache, folder } = openPersistent('maxEntriesLocalHeap="10"');
    const progress = { before: [], seed: 5, done: 0 };
    const crashes = [];
    let deletions = 0;
    const undo = interceptFileCalls(
      (name, _args, proceed) => {
        deletions += Number(name === 'unlinkSync');
        crashes.push([imageOf(folder), { ...progress }]);
        return proceed();
      },
      ['writeSync', 'unlinkSync', 'ftruncateSync'],
    );
    run(cache, progress, 450);
    undo();
    expect(deletions).to.be.above(5);
    const directory = scratchDirectory();
    for (const [image, moment] of crashes) {
      const { entries, warnings } = openImage(image, { directory });
      assertExisted(entries, moment);
      expect(warnings).to.eql([]);
    }
  });

  it('when entries are removed that compaction has copied, and whose old segment is still there', () => {
    const { cache, folder } = openPersistent('maxEntriesLocalHeap="10"');
    const { log } = partsOf(cache).store.disk;
    const keys = range(6000);
    for (const key of keys) cache.put(key, 'x'.repeat(1000));
    for (let key = 5999; log.compactor.victim === undefined; key = (key + 7919) % 6000)
      cache.put(key, 'y'.repeat(1000));
    cache.removeAll(keys.filter((key) => key % 2 === 0));
    expect(log.compactor.victim).not.to.equal(undefined);
    expect([...openImage(imageOf(folder)).entries.keys()].filter((key) => key % 2 === 0)).to.eql([]);
  });

  it('when the power is cut under synchronousWrites, so that only what was synced is left', () => {
    const [paths, syncedBytes] = [new Map(), new Map()];
    let syncedNames = [];
    const progress = { before: [], seed: 6, done: 0, isSynchronous: true };
    const crashes = [];
    const cut = () => {
      const image = new Map(syncedNames.map((name) => [name, syncedBytes.get(name) ?? Buffer.alloc(0)]));
      crashes.push([image, { ...progress }]);
    };
    const undo = interceptFileCalls(
      (name, [first], proceed) => {
        if (name === 'openSync') return ((descriptor) => (paths.set(descriptor, first), descriptor))(proceed());
        const path = paths.get(first);
        if (path.endsWith('c.data')) syncedNames = fs.readdirSync(path);
        else if (path.includes('c.data')) syncedBytes.set(basename(path), fs.readFileSync(path));
        cut();
      },
      ['openSync', 'fsyncSync'],
    );
    const { cache } = openPersistent('maxEntriesLocalHeap="10"', { isSynchronous: true });
    run(cache, progress, 300, cut);
    undo();
    const directory = scratchDirectory();
    for (const [image, moment] of crashes) assertExisted(openImage(image, { directory }).entries, moment);
  });
});
