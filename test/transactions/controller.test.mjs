import { expect } from 'chai';
import { IllegalArgumentException, TransactionException, TransactionTimeoutException } from 'ehcache-ts';
import { runExample } from '../support/every-cache.mjs';
import {
  cacheXml,
  scratchDirectory,
  deferred,
  openCache,
  recordingLogger,
  rejectionOf,
  runNode,
  settle,
  startManager,
} from '../support/index.mjs';
import { CONFLICT, entriesOf, opened, openTransactional, REFUSED, TIMEOUT } from './support.mjs';

const countsOf = (controller) =>
  ['Committed', 'RolledBack', 'TimedOut'].map((kind) => controller[`getTransaction${kind}Count`]());

describe('the transaction controller', () => {
  it('commits all transactional caches or none, and gives what the function gave', async () => {
    const { controller, a, b, plain } = openTransactional();
    const change = async (value) => (
      a.put('k', value),
      await settle(),
      b.put('k', value),
      plain.put('k', value),
      value
    );
    const error = new Error('no');
    expect(await controller.run(() => change(1))).to.equal(1);
    expect(await rejectionOf(controller.run(() => change(2).then(() => Promise.reject(error))))).to.equal(error);
    expect((await rejectionOf(controller.run(() => (controller.setRollbackOnly(), change(3))))).name).to.equal(REFUSED);
    expect([[a, b, plain].map((cache) => cache.getValue('k')), countsOf(controller)]).to.eql([
      [1, 1, 3],
      [1, 2, 0],
    ]);
  });

  it('has a context only inside a transaction, and only its own', async () => {
    const [{ controller, manager }, other] = [openTransactional(), openTransactional()];
    const idOf = () =>
      controller.run(async () => (await settle(), controller.getCurrentTransactionContext().getTransactionId()));
    expect([await idOf(), await idOf(), controller.getCurrentTransactionContext()]).to.eql([1, 2, null]);
    await rejectionOf(
      controller.run(() => (other.a.put('k', other.controller.getCurrentTransactionContext()), JSON.parse('{'))),
    );
    expect([other.a.getValue('k'), manager.getTransactionController()]).to.eql([null, controller]);
    expect(() => controller.setRollbackOnly()).to.throw(TransactionException);
  });

  it('refuses a run inside a run, and leaves the outer one unharmed', async () => {
    const { controller, a } = openTransactional();
    await controller.run(async () => {
      expect((await rejectionOf(controller.run(expect.fail))).name).to.equal(REFUSED);
      a.put('k', 1);
    });
    expect([entriesOf(a), countsOf(controller)]).to.eql([{ k: 1 }, [1, 0, 0]]);
  });

  it('runs the function again after a conflict, as often as it may, and after nothing else', async () => {
    const { controller, a } = openTransactional();
    a.put('n', 0);
    const add = (retries) =>
      controller.run(async () => a.put('n', (await a.getValue('n')) + 1), { retries }).catch(({ name }) => name);
    expect([await Promise.all([add(0), add(1), add(1)]), a.getValue('n')]).to.eql([
      [undefined, undefined, CONFLICT],
      2,
    ]);
    let calls = 0;
    await rejectionOf(controller.run(() => (calls++, JSON.parse('{')), { retries: 5 }));
    expect(calls).to.equal(1);
  });

  it('runs it again if it throws after reading what another commit has since changed', async () => {
    const { controller, a } = openTransactional();
    a.putAll([
      ['x', 1],
      ['y', 1],
    ]);
    const difference = async () => expect((await a.getValue('x')) - (await settle(), a.getValue('y'))).to.equal(0);
    const checking = controller.run(difference, { retries: 1 });
    a.putAll([
      ['x', 2],
      ['y', 2],
    ]);
    await checking;
    expect(countsOf(controller)).to.eql([1, 1, 0]);
  });

  it("times out by the manager's clock, from the file, the default or the call", async () => {
    const { controller, clock, a } = openTransactional('', { root: 'defaultTransactionTimeoutInSeconds="5"' });
    const outcomeAfter = async (seconds, options) => {
      const transaction = await opened(controller, () => a.put('k', seconds), options);
      clock.advance(seconds);
      const read = await transaction.step(() => a.has('k')).catch(({ name }) => name);
      return [read, await transaction.commit()];
    };
    expect([await outcomeAfter(5), await outcomeAfter(6)]).to.eql([
      [true, 'committed'],
      [TIMEOUT, TIMEOUT],
    ]);
    controller.setDefaultTransactionTimeout(0);
    expect([await outcomeAfter(1e6), await outcomeAfter(2, { timeoutSeconds: 1 })]).to.eql([
      [true, 'committed'],
      [TIMEOUT, TIMEOUT],
    ]);
    expect([a.getValue('k'), countsOf(controller), controller.getDefaultTransactionTimeout()]).to.eql([
      1e6,
      [2, 2, 2],
      0,
    ]);
  });

  it('does not wait for a function that never ends', async () => {
    const { controller } = openTransactional('', { clock: undefined });
    const error = await rejectionOf(controller.run(() => new Promise(() => {}), { timeoutSeconds: 0.01 }));
    expect(error).to.be.instanceOf(TransactionTimeoutException).and.instanceOf(TransactionException);
  });

  it('lets work that outlives a commit commit itself, and stops work that outlives a rollback', async () => {
    const { controller, a } = openTransactional();
    const [gate, left] = [deferred(), []];
    const leave = (key) => void left.push(gate.promise.then(() => a.put(key, 1)).catch(({ name }) => name));
    await controller.run(() => leave('committed'));
    await rejectionOf(controller.run(() => (leave('undone'), JSON.parse('{'))));
    gate.resolve();
    expect([await Promise.all(left), entriesOf(a)]).to.eql([[undefined, REFUSED], { committed: 1 }]);
  });

  it('changes nothing if one of its caches has been shut down', async () => {
    const { controller, manager, a, b } = openTransactional();
    const transaction = await opened(controller, () => (a.put('k', 1), b.put('k', 1)));
    manager.removeCache('a');
    expect([await transaction.commit(), b.getSize()]).to.eql(['IllegalStateException', 0]);
    await manager.shutdown();
    expect((await rejectionOf(controller.run(expect.fail))).name).to.equal('IllegalStateException');
  });

  it('refuses bad arguments', async () => {
    const { controller } = openTransactional();
    for (const options of [{ retries: -1 }, { retries: 0.5 }, { timeoutSeconds: NaN }, { timeout: 1 }, null])
      expect(await rejectionOf(controller.run(expect.fail, options))).to.be.instanceOf(IllegalArgumentException);
    expect(await rejectionOf(controller.run())).to.be.instanceOf(IllegalArgumentException);
    expect(() => controller.setDefaultTransactionTimeout(-1)).to.throw(IllegalArgumentException);
  });

  const SHARED = {
    clustered: '<terracotta/>',
    replicated: '<cacheEventListenerFactory class="RedisCacheReplicatorFactory"/>',
  };
  for (const [kind, children] of Object.entries(SHARED)) {
    it(`leaves a ${kind} cache out, with a warning`, async () => {
      const logger = recordingLogger();
      const manager = startManager(cacheXml('transactionalMode="local"', { children, directory: scratchDirectory() }), {
        logger,
      });
      const cache = manager.getAsyncCache('c');
      await rejectionOf(manager.getTransactionController().run(() => cache.put('k', 1).then(() => JSON.parse('{'))));
      expect([
        await cache.getValue('k'),
        logger.warnings.filter((line) => line.includes('takes no part')).length,
      ]).to.eql([1, 1]);
    });
  }

  it('takes xa for local, with a warning', async () => {
    const { manager, cache, logger } = openCache('transactionalMode="xa_strict"');
    await rejectionOf(manager.getTransactionController().run(() => (cache.put('k', 1), JSON.parse('{'))));
    expect([cache.getSize(), logger.warnings.length]).to.eql([0, 1]);
  });

  it('warns if no cache takes part, until one is added', async () => {
    const logger = recordingLogger();
    const manager = startManager(
      '<ehcache><defaultCache maxEntriesLocalHeap="9" transactionalMode="local"/></ehcache>',
      { logger },
    );
    const controller = manager.getTransactionController();
    expect(await controller.run(() => 1)).to.equal(1);
    manager.addCache('c');
    await rejectionOf(controller.run(async () => (await settle(), manager.getCache('c').put('k', 1), JSON.parse('{'))));
    expect([manager.getCache('c').getSize(), logger.warnings.length]).to.eql([0, 1]);
  });

  it('switches AsyncLocalStorage on only for a manager with a transactional cache', async () => {
    const { stdout } = await runNode(`const { AsyncLocalStorage } = require('node:async_hooks');
      const { run } = AsyncLocalStorage.prototype;
      AsyncLocalStorage.prototype.run = function (...args) { console.log('on'); return run.apply(this, args); };
      for (const mode of ['off', 'local']) {
        console.log(mode);
        const xml = '<ehcache><cache name="c" maxEntriesLocalHeap="9" transactionalMode="' + mode + '"/></ehcache>';
        new CacheManager(xml, { logger: { warn() {}, error() {} } }).getTransactionController().run(() => {});
      }`).ended;
    expect(stdout).to.equal('off\nlocal\non\n');
  });

  it('runs the example', async () => {
    expect(await runExample('transfer/main.mjs')).to.eql(['5 refused: not enough money', 'checking 0, savings 150']);
  });
});
