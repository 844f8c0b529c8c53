const { CacheManager } = require('ehcache-ts');

test('values come back from disk, of the types that the test knows', async () => {
  const manager = CacheManager.create();
  const cache = manager.requireCache('c');
  const values = [
    { a: [1] },
    { at: new Date(1), map: new Map([[1, new Set([2])]]), bytes: Buffer.of(1), error: new TypeError('x') },
  ];
  values.forEach((value, id) => cache.put({ id }, value));
  cache.put('from outside the sandbox', structuredClone(values[0]));
  cache.flush();
  expect(cache.getDiskStoreSize()).toBe(3);
  values.forEach((value, id) => expect(cache.getValue({ id })).toStrictEqual(value));
  expect(cache.removeElement('from outside the sandbox', values[0])).toBe(true);
  await manager.shutdown();
});

test('fake timers move the clock', async () => {
  jest.useFakeTimers();
  const manager = CacheManager.create();
  const cache = manager.requireCache('c');
  cache.put('k', 1, { timeToLiveSeconds: 5 });
  jest.advanceTimersByTime(7000);
  expect(cache.getSize()).toBe(0);
  await manager.shutdown();
});
