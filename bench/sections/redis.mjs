import { spawnSync } from 'node:child_process';
import { startRedis } from '../../test/support/redis.mjs';
import { figure, interleave, measure, median, printTable, verdict } from '../harness.mjs';

if (spawnSync('redis-server', ['--version']).status !== 0) console.log('Skipped: redis-server is not installed.\n');
else {
  const { url, port, stop } = await startRedis();
  try {
    const run = (contender) => () => measure('redis', { contender, url, port });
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
    printTable(
      ['processes', 'delay of an invalidation, median ms', '99th percentile'],
      [2, 4, 8].map((processes) => [processes, ...measure('invalidation', { url, processes }).map(figure)]),
    );
  } finally {
    await stop();
  }
}
