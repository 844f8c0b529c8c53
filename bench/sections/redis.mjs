import { spawnSync } from 'node:child_process';
import { startRedis } from '../../test/support/redis.mjs';
import { figure, interleave, measure, median, printTable, verdict } from '../harness.mjs';

/** Runs a worker on an empty Redis, so that it meets nothing that another stored. */
function measureOn({ url, port, cli }, worker, settings) {
  cli('flushall');
  return measure(worker, { ...settings, url, port });
}

function manyCallers(redis) {
  const [callers, keysInBulk] = [64, 100];
  const run = (contender) => () => measureOn(redis, 'redis-throughput', { contender, callers, keysInBulk });
  const results = interleave({ ours: run('ours'), bare: run('bare') });
  const works = [
    ['`get` beside `GET`', 'get', 0.7],
    ['`put` beside `SET PX`', 'put', 0.5],
    [`\`getAll\` of ${keysInBulk} keys beside \`MGET\``, 'getAll', 0.4],
  ];
  printTable(
    [`calls a second, ${callers} callers`, 'a strong cache', 'bare commands', 'our speed', 'target', ''],
    works.map(([title, work, atLeast]) => {
      const [ours, bare] = Object.values(results).map((rounds) => rounds.map((round) => round[work]));
      return [title, figure(median(ours)), figure(median(bare)), ...verdict(ours, bare, { atLeast })];
    }),
  );
}

function oneCaller(redis) {
  const run = (contender) => () => measureOn(redis, 'redis', { contender });
  const results = interleave({ ours: run('ours'), peer: run('bentocache') });
  const works = [
    ['near hit', 'near', 10],
    ['read from Redis', 'remote', 1],
    ['write', 'write', 1],
  ];
  printTable(
    ['µs for each, one at a time', 'ours', 'bentocache', 'our speed', 'target', ''],
    works.map(([title, work, atLeast]) => {
      const [ours, peer] = Object.values(results).map((rounds) => rounds.map((round) => round[work] / 1000));
      return [title, figure(median(ours)), figure(median(peer)), ...verdict(peer, ours, { atLeast })];
    }),
  );
}

function idleProcesses(redis) {
  const [processes, caches, below] = [4, 100, 200];
  const rate = measureOn(redis, 'redis-idle', { processes, caches });
  printTable(
    ['idle processes', 'clustered caches in each', 'commands a second', 'target', ''],
    [[processes, caches, figure(rate), `< ${below}`, rate < below ? 'met' : '**missed**']],
  );
}

function invalidations(redis) {
  printTable(
    ['processes', 'delay of an invalidation, median ms', '99th percentile'],
    [2, 4, 8].map((processes) => [processes, ...measureOn(redis, 'invalidation', { processes }).map(figure)]),
  );
}

if (spawnSync('redis-server', ['--version']).status !== 0) console.log('Skipped: redis-server is not installed.\n');
else {
  const redis = await startRedis();
  try {
    for (const printSection of [manyCallers, oneCaller, idleProcesses, invalidations]) printSection(redis);
  } finally {
    await redis.stop();
  }
}
