import { expect } from 'chai';
import { CacheConfiguration, Configuration, ConfigurationFactory, IllegalArgumentException } from 'ehcache-ts';
import { openCache, rejectionOf } from '../support/index.mjs';

describe('an argument of the wrong kind', () => {
  const { parseConfiguration } = ConfigurationFactory;
  for (const [message, call] of [
    ['The configuration must be a path', () => parseConfiguration(42)],
    ['properties must be an object', () => parseConfiguration('<ehcache/>', { properties: 'a=b' })],
    ['Expected a CacheConfiguration', () => new Configuration().cache({ ...new CacheConfiguration('c') })],
    ['classes.User must be a class', () => openCache('', { classes: { User: 'User' } })],
  ]) {
    it(`is refused: ${message}`, () => expect(call).to.throw(IllegalArgumentException, message));
  }

  it('is refused before a load starts: signal must be an AbortSignal', async () => {
    const { cache } = openCache();
    const error = await rejectionOf(cache.getOrLoad('k', () => 'v', { signal: new AbortController() }));
    expect(error).to.be.instanceOf(IllegalArgumentException);
    expect([error.message.split(';')[0], cache.getSize()]).to.eql(['signal must be an AbortSignal', 0]);
  });
});
