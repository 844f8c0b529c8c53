import { expect } from 'chai';
import { runExample } from '../support/every-cache.mjs';

describe("NestJS's CacheModule", () => {
  it('caches in an Ehcache, which is shut down with the application', async () => {
    expect(await runExample('nest/main.mjs')).to.eql([
      'Ada, Ada: 1 query',
      'the entry lives for 30 s',
      'after a rename, Grace: 2 queries',
      'STATUS_SHUTDOWN',
    ]);
  });
});
