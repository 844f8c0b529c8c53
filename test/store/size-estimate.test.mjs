import { expect } from 'chai';
import { runNode } from '../support/index.mjs';

const SHAPES = {
  'rows from JSON.parse': 'JSON.parse(JSON.stringify(list(5, () => fill({}, COLUMNS.slice(0, 10), word))))',
  'wide entities': 'fill(new Entity(), COLUMNS, word)',
  'maps of ids': 'fill({}, list(15, word), () => 1)',
  'wide maps of ids from JSON.parse': 'JSON.parse(JSON.stringify(fill({}, list(42, word), () => 1)))',
  'maps of names': "fill({}, list(10, () => word().replace(/\\d/g, (digit) => 'ghijklmnop'[digit])), () => 1)",
  'maps of small numbers': 'fill({}, list(20, (at) => at * 40 + (n % 40)), () => 1)',
  'maps of numbers in a row': 'fill({}, list(200, (at) => at + 1), () => 1)',
  'maps of large numbers': 'fill({}, list(200, (at) => 100_000 + n + at * 977), () => 1)',
};

describe('the estimate of a size', () => {
  for (const [name, make] of Object.entries(SHAPES)) {
    it(`is within 30% of the real heap for ${name}`, async () => {
      const code = `
        const word = () => require('node:crypto').randomBytes(10).toString('hex');
        const list = (length, make) => Array.from({ length }, (_, at) => make(at));
        const fill = (object, names, make) => names.reduce((into, name) => ((into[name] = make()), into), object);
        const COLUMNS = list(30, (at) => 'column_' + at);
        class Entity {}
        const cache = new CacheManager('<ehcache><cache name="c" maxBytesLocalHeap="1G"/></ehcache>').requireCache('c');
        const inUse = () => (gc(), gc(), process.memoryUsage().heapUsed);
        const before = inUse();
        for (let n = 0; cache.getStatistics().heap.bytes < 5e6; n++) cache.put(n, ${make});
        const real = inUse() - before;
        console.log(cache.getStatistics().heap.bytes / real);`;
      const { stdout } = await runNode(code, { flags: ['--expose-gc'] }).ended;
      expect(Number(stdout)).to.be.within(0.7, 1.3);
    });
  }
});
