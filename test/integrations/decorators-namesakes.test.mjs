import { expect } from 'chai';
import { CacheResult, setCacheManager } from 'ehcache-ts/decorators';
import { afterTest, recordingLogger, scratchDirectory, startManager } from '../support/index.mjs';
import { describeWithRedis, eventually, newManagerName, startRedis } from '../support/redis.mjs';

/** Classes of one name and one text. Each answer says whose it is, and counts its runs. */
function serviceOf(name, kind, decorator) {
  const type = class {
    runs = 0;
    async find(id) {
      return `${kind} ${id}, run ${++this.runs}`;
    }
  };
  Object.defineProperty(type, 'name', { value: name });
  const descriptor = Object.getOwnPropertyDescriptor(type.prototype, 'find');
  Object.defineProperty(type.prototype, 'find', decorator(type.prototype, 'find', descriptor));
  return new type();
}

const users = (name, options) => serviceOf(name, 'user', CacheResult(options));
const orders = (name, options) => serviceOf(name, 'order', CacheResult(options));

function start(children = '', { root = '', directory = scratchDirectory(), ...options } = {}) {
  const caches = `<defaultCache maxEntriesLocalHeap="99">${children}</defaultCache>`;
  const logger = recordingLogger();
  const manager = startManager(`<ehcache ${root}><diskStore path="${directory}"/>${caches}</ehcache>`, {
    logger,
    ...options,
  });
  setCacheManager(manager);
  afterTest(() => setCacheManager(null));
  return { manager, logger };
}

async function answersOf(...services) {
  const answers = [];
  for (const service of services) answers.push(await service.find(1));
  return answers;
}

describe('@CacheResult on classes of one name', () => {
  it('caches the results of each apart, and those of the first under plain keys', async () => {
    const { manager, logger } = start();
    const all = [users('e'), orders('e'), orders('e'), users('e', { key: (id) => id })];
    const expected = ['user 1, run 1', 'order 1, run 1', 'order 1, run 1', 'user 1, run 1'];
    expect(await answersOf(...all, ...all)).to.eql([...expected, ...expected]);
    expect(all.map(({ runs }) => runs)).to.eql([1, 1, 1, 1]);
    expect([manager.requireCache('e.find').getValue(1), logger.warnings]).to.eql(['user 1, run 1', []]);
  });

  it('keeps concurrent calls and skipGet apart too', async () => {
    start();
    const [user, order] = [users('e'), orders('e')];
    expect(await Promise.all([user.find(1), order.find(1)])).to.eql(['user 1, run 1', 'order 1, run 1']);
    await orders('e', { skipGet: true, key: (id) => id }).find(1);
    expect(await user.find(1)).to.equal('user 1, run 1');
  });

  it('lets what is evicted by name reach a class that was evaluated again', async () => {
    const { manager } = start();
    await users('Users').find(2);
    const [cache, reloaded] = [manager.requireCache('Users.find'), users('Users')];
    const changes = [() => {}, () => {}, () => cache.remove(1), () => cache.put(1, 'x'), () => cache.removeAll()];
    const runs = [];
    for (const change of changes) runs.push((change(), await reloaded.find(1), reloaded.runs));
    expect(runs).to.eql([1, 1, 2, 3, 4]);
  });

  describe('in a persistent cache', () => {
    async function run(directory, ...services) {
      const { manager, logger } = start('<persistence strategy="localRestartable"/>', { directory });
      const answers = await answersOf(...services);
      await manager.shutdown();
      return { answers, runs: services.map(({ runs }) => runs), warnings: logger.warnings };
    }

    it('finds the results of a minified class again, and no other class does', async () => {
      const directory = scratchDirectory();
      await run(directory, users('e'));
      const { answers, runs, warnings } = await run(directory, orders('e'), users('e'));
      expect([answers, runs, warnings]).to.eql([['order 1, run 1', 'user 1, run 1'], [1, 0], []]);
    });

    it('keeps the results of a class with a real name when its code moves', async () => {
      const directory = scratchDirectory();
      await run(directory, users('Users'));
      expect((await run(directory, serviceOf('Users', 'user', CacheResult()))).runs).to.eql([0]);
    });

    it('does not depend on which class came first, and warns', async () => {
      const directory = scratchDirectory();
      const { warnings } = await run(directory, users('Service'), orders('Service'));
      expect(warnings.join()).to.include('Service.find is a method of more than one class');
      const { answers } = await run(directory, orders('Service'), users('Service'));
      expect(answers).to.eql(['order 1, run 1', 'user 1, run 1']);
    });
  });

  describeWithRedis('in a clustered cache', () => {
    it('shares the results of each class, and only those, with other processes', async () => {
      const redis = await startRedis();
      afterTest(() => redis.stop());
      const options = { root: `name="${newManagerName()}"`, redis: { url: redis.url } };
      start('<terracotta/>', options);
      await users('e').find(1);
      const { manager } = start('<terracotta/>', options);
      const [order, user] = [orders('e'), users('e')];
      expect([await answersOf(order, user), user.runs]).to.eql([['order 1, run 1', 'user 1, run 1'], 0]);
      await manager.getAsyncCache('e.find').remove(1);
      await eventually(async () => (await order.find(1)) === 'order 1, run 2');
    });
  });
});
