import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { CacheException } from 'ehcache-ts';
import {
  breakFileSystem,
  filesIn,
  recordingLogger,
  rejectionOf,
  scratchDirectory,
  startManager,
} from '../support/index.mjs';
import { entriesOf } from './support.mjs';

const VICTIM = fileURLToPath(new URL('victim.cjs', import.meta.url));
const BEFORE = [{ apples: 10, pears: 1 }, { o0: 0 }];
const AFTER = [{ apples: 7 }, { o1: 1, o2: 2, o3: 3 }];

function xmlOf(directory, { isSynchronous = false, names = ['stock', 'orders'], mode = 'local' } = {}) {
  const persistence = `<persistence strategy="localRestartable" synchronousWrites="${isSynchronous}"/>`;
  const caches = names.map(
    (name) => `<cache name="${name}" maxEntriesLocalHeap="2" transactionalMode="${mode}">${persistence}</cache>`,
  );
  return `<ehcache><diskStore path="${directory}"/>${caches.join('')}</ehcache>`;
}

async function using(directory, settings, use) {
  const manager = startManager(xmlOf(directory, settings));
  const result = await use(...(settings.names ?? ['stock', 'orders']).map((name) => manager.requireCache(name)));
  await manager.shutdown();
  return result;
}

const read = (directory, settings = {}) => using(directory, settings, (...caches) => caches.map(entriesOf));
const commitFilesIn = (directory) => filesIn(directory).filter((path) => path.includes('/commit-'));

/** Resolves to the directory that the victim leaves, and those of its copies in their order. */
async function runVictim({ isSynchronous, lastCall }) {
  const [directory, copies] = [scratchDirectory(), lastCall === undefined ? scratchDirectory() : undefined];
  await using(
    directory,
    {},
    (stock, orders) => (stock.putAll(Object.entries(BEFORE[0])), orders.put('o0', 0, { tags: ['open'] })),
  );
  const settings = JSON.stringify({ xml: xmlOf(directory, { isSynchronous }), directory, copies, lastCall });
  const [, signal] = await once(spawn(process.execPath, [VICTIM, settings], { stdio: 'inherit' }), 'close');
  expect(signal).to.equal('SIGKILL');
  return {
    directory,
    moments:
      copies &&
      readdirSync(copies)
        .sort((a, b) => a - b)
        .map((name) => `${copies}/${name}`),
  };
}

describe('a commit over persistent caches', () => {
  for (const isSynchronous of [false, true]) {
    it(`is all or nothing at every file call, and all once it has resolved (synchronousWrites ${isSynchronous})`, async () => {
      const { directory, moments } = await runVictim({ isSynchronous });
      const outcomes = [];
      for (const moment of [...moments, directory]) {
        const found = await read(moment);
        expect(found, moment).to.be.deep.oneOf([BEFORE, AFTER]);
        expect([await read(moment), commitFilesIn(moment)], moment).to.eql([found, []]);
        outcomes.push(found[0].apples);
      }
      expect(outcomes.join(' ')).to.match(/^(10 ){2,}(7 ){8,}7$/);
    });
  }

  /** Killed when the commit's file is whole, and the first cache has had a part of its changes. */
  const interrupted = async () => {
    const { directory } = await runVictim({ lastCall: 5 });
    expect(commitFilesIn(directory)).to.have.length(1);
    return directory;
  };

  it('is finished with its lifetimes and tags, also by a cache that is no longer transactional', async () => {
    const found = await using(await interrupted(), { mode: 'off' }, (stock, orders) => [
      stock.get('apples'),
      entriesOf(orders),
    ]);
    expect([found[0].getTags(), found[0].getTimeToLive(), found[1]]).to.eql([['fruit'], 1000, AFTER[1]]);
  });

  it('is finished for each cache when that opens, and never over later changes', async () => {
    const directory = await interrupted();
    await using(directory, { names: ['stock'] }, (stock) => stock.put('apples', stock.getValue('apples') + 1));
    expect([await read(directory), commitFilesIn(directory)]).to.eql([[{ apples: 8 }, AFTER[1]], []]);
  });

  it('does not bring back what another manager has removed since', async () => {
    const directory = await interrupted();
    await using(directory, { names: ['stock'] }, () =>
      using(directory, { names: ['orders'] }, (orders) => orders.remove('o1')),
    );
    expect((await read(directory))[1]).to.eql({});
  });

  it('is refused whole if its file cannot be written under synchronousWrites, and is otherwise made with a warning', async () => {
    for (const isSynchronous of [true, false]) {
      const logger = recordingLogger();
      const manager = startManager(xmlOf(scratchDirectory(), { isSynchronous }), { logger });
      const caches = ['stock', 'orders'].map((name) => manager.requireCache(name));
      const mend = breakFileSystem(['openSync'], (_, path) => String(path).includes('/commit-'));
      const commit = manager.getTransactionController().run(() => caches.forEach((cache) => cache.put('k', 1)));
      if (isSynchronous) expect(await rejectionOf(commit)).to.be.instanceOf(CacheException);
      else await commit;
      mend();
      expect([...caches.map((cache) => cache.getSize()), logger.warnings.length]).to.eql(
        Array(3).fill(Number(!isSynchronous)),
      );
    }
  });
});
