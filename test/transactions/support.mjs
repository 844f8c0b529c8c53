import {
  afterTest,
  checkInvariants,
  deferred,
  manualClock,
  recordingLogger,
  scratchDirectory,
  startManager,
} from '../support/index.mjs';

/** The transactional caches `a` and `b`, and the ordinary one `plain`. `attributes` and `children` are those of `a`. */
export function openTransactional(attributes = '', { children = '', root = '', ...given } = {}) {
  const options = { logger: recordingLogger(), clock: manualClock(), ...given };
  const size = attributes.includes('LocalHeap') ? '' : 'maxEntriesLocalHeap="100"';
  const manager = startManager(
    `<ehcache ${root}><diskStore path="${scratchDirectory()}"/>
      <cache name="a" transactionalMode="local" ${size} ${attributes}>${children}</cache>
      <cache name="b" transactionalMode="local" maxEntriesLocalHeap="100"/>
      <cache name="plain" maxEntriesLocalHeap="100"/>
    </ehcache>`,
    options,
  );
  const [a, b, plain] = ['a', 'b', 'plain'].map((name) => manager.requireCache(name));
  afterTest(() => a.getStatus() === 'STATUS_ALIVE' && checkInvariants(a));
  return { manager, a, b, plain, controller: manager.getTransactionController(), ...options };
}

export const entriesOf = (cache) => Object.fromEntries(cache);

/** A transaction that the test drives from outside: `step` runs a function in it, and `commit` and `abort` end it. */
export function begin(controller, options) {
  let next = deferred();
  const ended = controller.run(async () => {
    for (let job = await next.promise; job !== undefined; job = await next.promise) {
      next = deferred();
      if (job instanceof Error) throw job;
      await (async () => job.action())().then(job.resolve, job.reject);
    }
  }, options);
  const outcome = ended.then(
    () => 'committed',
    (error) => error.name,
  );
  return {
    step: (action) => new Promise((resolve, reject) => next.resolve({ action, resolve, reject })),
    commit: () => (next.resolve(), outcome),
    abort: () => (next.resolve(new Error('undone')), outcome),
  };
}

/** `begin`, after a first step. */
export async function opened(controller, action, options) {
  const transaction = begin(controller, options);
  await transaction.step(action);
  return transaction;
}

export const [CONFLICT, TIMEOUT, REFUSED] = ['Conflict', 'Timeout', ''].map((kind) => `Transaction${kind}Exception`);
