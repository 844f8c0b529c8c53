import {
  figure,
  geometricMean,
  interleave,
  measure,
  median,
  printTable,
  ratioWithSpread,
  verdict,
} from '../harness.mjs';

const LOOPS = { hits: 'hit', built: 'hit with a built key', fills: 'read-and-fill', puts: 'evicting put' };
const PEERS = ['lru-cache', 'mnemonist', 'lru.min', 'toad-cache', 'tiny-lru'];
/** The others have no expiry. */
const EXPIRING_PEERS = ['lru-cache', 'toad-cache', 'tiny-lru'];

const RACES = [
  { title: '1,000 keys', size: 1000, peers: ['lru-cache', 'mnemonist'], beside: 'lru-cache', atLeast: 1 },
  {
    title: '1,000 keys, time to live',
    size: 1000,
    expiry: 'live',
    peers: ['lru-cache'],
    beside: 'lru-cache',
    atLeast: 1,
  },
  { title: '1,000 keys of 34 characters', size: 1000, prefix: 'tenant:acme:user:profile:eu-we:', peers: ['lru-cache'] },
  { title: '100,000 keys', peers: PEERS, beside: 'the fastest', atLeast: 1.1 },
  { title: '100,000 keys, time to live', expiry: 'live', peers: EXPIRING_PEERS, beside: 'the fastest', atLeast: 1.1 },
];

const rows = RACES.flatMap(({ title, peers, beside, atLeast, ...settings }) => {
  const run = (contender) => [contender, () => measure('heap', { contender, ...settings })];
  const results = interleave(Object.fromEntries(['ours', ...peers].map(run)));
  const means = (name) => results[name].map((round) => geometricMean(Object.values(round)));
  const [fastest] = peers.toSorted((a, b) => median(means(a)) - median(means(b)));
  const target = beside === 'the fastest' ? fastest : beside;
  return Object.entries(results).map(([name, rounds]) => [
    name === 'ours' ? title : '',
    name,
    ...Object.keys(LOOPS).map((loop) => figure(median(rounds.map((round) => round[loop])))),
    ...(name === target
      ? verdict(means(name), means('ours'), { atLeast })
      : [name === 'ours' ? '' : ratioWithSpread(means(name), means('ours')), '', '']),
  ]);
});
printTable(['ns for each', 'cache', ...Object.values(LOOPS), 'our speed', 'target', ''], rows);
