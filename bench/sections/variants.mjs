import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { figure, geometricMean, interleave, measure, median, printTable, verdict, workerPath } from '../harness.mjs';

const ours = (settings) => () => measure('heap', { contender: 'ours', ...settings });
const contenders = {
  ours: ours(),
  'ours, `get` and `Element`': ours({ usesElements: true }),
  'ours, LFU': ours({ policy: 'LFU' }),
  'ours, FIFO': ours({ policy: 'FIFO' }),
  'ours, ADAPTIVE': ours({ policy: 'ADAPTIVE' }),
  'ours, time to idle': ours({ expiry: 'idle' }),
  'a bare `Map`': () => measure('heap', { contender: 'Map' }),
};

// Debian's libehcache-java, with a JDK.
const jars = ['ehcache', 'slf4j-api', 'slf4j-nop'].map((name) => `/usr/share/java/${name}.jar`);
if (jars.every(existsSync) && spawnSync('javac', ['-version']).status === 0) {
  contenders['Ehcache 2 in Java'] = () =>
    JSON.parse(execFileSync('java', ['-cp', jars.join(':'), workerPath('Heap.java')]));
}

const results = interleave(contenders);
printTable(
  ['ns for each', 'hit', 'hit with a built key', 'skewed read-and-fill', 'evicting put'],
  Object.entries(results).map(([name, rounds]) => [
    name,
    ...['hits', 'built', 'fills', 'puts'].map((work) =>
      work in rounds[0] ? figure(median(rounds.map((round) => round[work]))) : '',
    ),
  ]),
);

const means = (name) => results[name].map((round) => geometricMean(Object.values(round)));
const targets = ['`get` and `Element`', 'LFU', 'FIFO', 'ADAPTIVE'].map((variant) => [`ours, ${variant}`, 'ours', 0.7]);
printTable(
  ['speed of', 'beside', 'ratio', 'target', ''],
  targets.map(([name, peer, atLeast]) => [name, peer, ...verdict(means(peer), means(name), { atLeast })]),
);
