import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs, { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import FakeTimers from '@sinonjs/fake-timers';
import { CacheManager } from 'ehcache-ts';
import { afterTest } from './clean-up.mjs';
import { checkInvariants } from './invariants.mjs';

export { afterTest, checkInvariants };

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** The file that `ehcache-ts` resolves to. The other entry points are beside it. */
export const MAIN = fileURLToPath(import.meta.resolve('ehcache-ts'));
export const START = 1_700_000_000_000;

export function scratchDirectory() {
  const directory = fs.realpathSync(mkdtempSync(join(tmpdir(), 'ehcache-test-')));
  afterTest(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** The regular files below a directory. */
export function filesIn(directory) {
  const paths = readdirSync(directory, { recursive: true }).map((name) => join(directory, name));
  return paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile()).sort();
}

export function bytesIn(directory) {
  return filesIn(directory).reduce((sum, file) => sum + statSync(file).size, 0);
}

export function recordingLogger() {
  const [warnings, errors] = [[], []];
  return {
    warnings,
    errors,
    warn: (_, message) => warnings.push(message),
    error: (_, message) => errors.push(message),
  };
}

/** A clock that moves only when told to. */
export function manualClock() {
  let now = START;
  return Object.assign(() => now, { advance: (seconds) => (now += seconds * 1000) });
}

export function fakeTimers() {
  const toFake = ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'];
  const timers = FakeTimers.install({ now: START, toFake });
  afterTest(() => timers.uninstall());
  return timers;
}

/** A manager that is shut down when the test ends. */
export function startManager(source, options) {
  const manager = new CacheManager(source, { logger: recordingLogger(), ...options });
  afterTest(() => manager.shutdown());
  return manager;
}

export function cacheXml(attributes, { children = '', directory, root = '' }) {
  const size = /maxEntriesLocalHeap|maxBytesLocalHeap/.test(attributes + root) ? '' : 'maxEntriesLocalHeap="100"';
  return `<ehcache ${root}><diskStore path="${directory}"/><cache name="c" ${size} ${attributes}>${children}</cache></ehcache>`;
}

/** A manager with the one cache `c`, on a manual clock, whose invariants are checked when the test ends. */
export function openCache(attributes = '', { children, root, directory = scratchDirectory(), ...given } = {}) {
  const options = { logger: recordingLogger(), clock: manualClock(), ...given };
  const manager = startManager(cacheXml(attributes, { children, directory, root }), options);
  const cache = manager.requireCache('c');
  afterTest(() => cache.getStatus() === 'STATUS_ALIVE' && checkInvariants(cache));
  return { cache, manager, directory, configuration: cache.getCacheConfiguration(), ...options };
}

/** The cache's events from now on, such as `put a`. */
export function recordEvents(cache) {
  const events = [];
  for (const name of ['put', 'updated', 'removed', 'expired', 'evicted'])
    cache.on(name, ({ key }) => events.push(`${name} ${key}`));
  cache.on('removeAll', () => events.push('removeAll'));
  return events;
}

export function putEach(cache, keys) {
  for (const key of keys) cache.put(key, `value of ${key}`);
}

export const range = (length) => Array.from({ length }, (_, index) => index);

/** Seeded numbers from 0 up to `below`. */
export function randomIntegers(seed) {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

export function deferred() {
  const handles = {};
  handles.promise = new Promise((resolve, reject) => Object.assign(handles, { resolve, reject }));
  return handles;
}

/** Lets every promise that can settle do so. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

/** An object that shows what has become of a promise. */
export function watch(promise) {
  const seen = { state: 'pending' };
  promise.then(
    (value) => Object.assign(seen, { state: 'resolved', value }),
    (error) => Object.assign(seen, { state: 'rejected', error }),
  );
  return seen;
}

export async function rejectionOf(promise) {
  const notRejected = Symbol();
  const outcome = await promise.then(
    () => notRejected,
    (error) => error,
  );
  if (outcome === notRejected) throw new Error('Expected a rejection');
  return outcome;
}

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error');
}

export function setEnvironment(name, value) {
  const before = process.env[name];
  const set = (to) => (to === undefined ? delete process.env[name] : (process.env[name] = to));
  set(value);
  afterTest(() => set(before));
}

export function workIn(directory) {
  const before = process.cwd();
  process.chdir(directory);
  afterTest(() => process.chdir(before));
}

/** Makes functions of `node:fs` throw for as long as `isBroken` says so. */
export function breakFileSystem(names, isBroken, code = 'ENOSPC') {
  const originals = names.map((name) => [name, fs[name]]);
  for (const [name, original] of originals) {
    fs[name] = (...args) => {
      if (isBroken(name, ...args)) throw Object.assign(new Error(`${code}: injected into ${name}`), { code });
      return original(...args);
    };
  }
  const mend = () => originals.forEach(([name, original]) => (fs[name] = original));
  afterTest(mend);
  return mend;
}

/** Runs CommonJS code in a process of its own, with the package's exports in scope as `ehcache`. */
export function runNode(code, { flags = [], ulimit, ...options } = {}) {
  const script = `const ehcache = require(${JSON.stringify(MAIN)}); const { CacheManager } = ehcache;\n${code}`;
  const limited = ulimit === undefined ? [] : ['sh', '-c', `ulimit ${ulimit} && exec "$@"`, 'sh'];
  const [command, ...args] = [...limited, process.execPath, ...flags, '-e', script];
  const child = spawn(command, args, options);
  const result = { child, stdout: '', stderr: '' };
  child.stdout.on('data', (data) => (result.stdout += data));
  child.stderr.on('data', (data) => (result.stderr += data));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  result.nextLine = async () =>
    (await lines.next()).value ?? Promise.reject(new Error(`The child ended: ${result.stderr}`));
  result.ended = once(child, 'close').then(([status]) => Object.assign(result, { status }));
  result.kill = (signal = 'SIGKILL') => (child.kill(signal), result.ended);
  afterTest(() => result.kill());
  return result;
}
