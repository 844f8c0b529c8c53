// Real processes with a cache manager each, which a test drives from outside.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { afterTest, deferred, MAIN } from './index.mjs';

/**
 * A process that has loaded a build of the library, and has no manager until `open`. It is killed when the test ends.
 * `member-process.mjs` describes the requests.
 */
export async function startMember(build = MAIN) {
  const child = fork(new URL('member-process.mjs', import.meta.url), [build], {
    serialization: 'advanced',
    execArgv: [],
    // The options would send another build's own imports to the source.
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  const ended = once(child, 'exit');
  const kill = () => (child.kill('SIGKILL'), ended);
  afterTest(kill);

  const answers = new Map();
  const warnings = [];
  let requests = 0;
  child.on('message', ({ id, result, error, warning }) => {
    if (warning !== undefined) return warnings.push(warning);
    if (error === undefined) answers.get(id).resolve(result);
    else answers.get(id).reject(Object.assign(new Error(), error));
    answers.delete(id);
  });
  child.on('exit', (status, signal) => {
    for (const { reject } of answers.values()) reject(new Error(`The member ended with ${status ?? signal}`));
  });
  function ask(request, ...args) {
    const [id, answer] = [requests++, deferred()];
    answers.set(id, answer);
    child.send({ id, request, args }, (error) => error && answer.reject(error));
    return answer.promise;
  }

  await ask('hello');
  const member = {
    warnings,
    kill,
    pause: () => child.kill('SIGSTOP'),
    resume: () => child.kill('SIGCONT'),
    open: (xml, connection) => ask('open', xml, connection).then(() => member),
    /** The function is sent as text, so it sees its arguments and nothing else of the test. */
    run: (action, ...args) => ask('run', String(action), args),
    /** Calls a method of the cache `c`. */
    call: (...args) => member.run(({ cache }, method, ...rest) => cache[method](...rest), ...args),
    /** Resolves to a function that ends the workload, and resolves to its result. */
    async begin(workload, settings) {
      const id = await ask('begin', String(workload), settings);
      return () => ask('end', id);
    },
    shutDown: () => member.run(({ manager }) => manager.shutdown()).then(kill),
  };
  return member;
}
