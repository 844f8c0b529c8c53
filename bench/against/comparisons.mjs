// What `--against` measures in each section: the working tree's own workers, on either build.
import { spawnSync } from 'node:child_process';
import { startRedis } from '../../test/support/redis.mjs';
import { inScratchDirectory, measure } from '../harness.mjs';
import { sideBySide } from './side-by-side.mjs';

const HEAP_VARIANTS = {
  LRU: {},
  '`get` and `Element`': { usesElements: true },
  '1,000 keys': { size: 1000 },
  LFU: { policy: 'LFU' },
  FIFO: { policy: 'FIFO' },
  ADAPTIVE: { policy: 'ADAPTIVE' },
  'time to live': { expiry: 'live' },
  'time to idle': { expiry: 'idle' },
};

const LOADING_VARIANTS = {
  'hit, 1,000 keys': { size: 1000 },
  'hit, 100,000 keys': { size: 100_000 },
  'miss, which loads and evicts': { size: 1000, misses: true },
};

function heap(commit) {
  const runs = Object.entries(HEAP_VARIANTS).map(([name, variant]) => (settings) => {
    const { hits, built, fills, puts } = measure('heap', { ...settings, ...variant });
    return {
      [`${name}: hit`]: hits,
      [`${name}: hit with a built key`]: built,
      [`${name}: skewed read-and-fill`]: fills,
      [`${name}: evicting put`]: puts,
    };
  });
  sideBySide(commit, 'ns', runs);
}

function loading(commit) {
  const runs = Object.entries(LOADING_VARIANTS).map(([name, variant]) => (settings) => ({
    [name]: measure('loading', { ...settings, ...variant }),
  }));
  sideBySide(commit, 'ns', runs);
}

function disk(commit) {
  const run = (settings) => {
    const { write, read } = inScratchDirectory((directory) =>
      measure('disk', { ...settings, directory, count: 100_000 }),
    );
    return { 'write and flush': write, 'scattered read': read };
  };
  sideBySide(commit, 'µs', [run]);
}

/** Each build reopens the files that it has written itself. */
function reopen(commit) {
  const after = (title, phase) => (settings) =>
    inScratchDirectory((directory) => {
      const run = (each) => measure('scale', { ...settings, directory, count: 1_000_000, phase: each });
      try {
        run(phase);
      } catch (error) {
        if (error.signal !== 'SIGKILL') throw error;
      }
      return { [title]: run('reopen') };
    });
  sideBySide(commit, 'ms', [
    after('a million keys, after a clean end', 'write'),
    after('after a kill', 'write and die'),
  ]);
}

async function redis(commit) {
  if (spawnSync('redis-server', ['--version']).status !== 0)
    return console.log('Skipped: redis-server is not installed.\n');
  const { url, cli, stop } = await startRedis();
  const run = (settings) => {
    // Neither build may meet what the other stored.
    cli('flushall');
    const { near, remote, write } = measure('redis', { ...settings, url });
    return { 'near hit': near / 1000, 'read from Redis': remote / 1000, write: write / 1000 };
  };
  try {
    sideBySide(commit, 'µs', [run]);
  } finally {
    await stop();
  }
}

export const COMPARISONS = { heap, loading, disk, reopen, redis };
