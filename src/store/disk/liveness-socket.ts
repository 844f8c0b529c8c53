// Tells live users of a directory from dead ones. Node has no `flock`, and a process id proves nothing when two
// containers share a volume. So each user listens on a socket in the directory: the kernel stops answering on it the
// moment that the process dies, and goes on answering however busy or stopped a live one is.
import {
  closeSync,
  existsSync,
  lstatSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import type { Server } from 'node:net';
import { join } from 'node:path';
import { withoutCaller } from '../../core/async-context';
import { shared } from '../../core/copies';
import { crypto } from '../../core/crypto';
import { codeOf } from '../../core/errors';
import { namesIn } from './folders';
import { PRIVATE_FILE } from './segment-file';
import { isTransient } from './transient-errors';

const SUFFIX = '.live';
const IS_WINDOWS = process.platform === 'win32';
/** The system limits a socket's path to about a hundred bytes, and cuts a longer one without a word. */
const LONGEST_FOLDER_BYTES = 70;
const PROBE_TIMEOUT_MILLIS = 10_000;

/** The sockets of this process's managers, which need no probe. */
const ownSocketPaths = shared('liveness sockets', () => new Set<string>());

/** Names one manager's use of a directory: the process id and a random part. */
export function newToken(): string {
  return `${process.pid}-${crypto().randomBytes(6).toString('hex')}`;
}

/** A listening socket, which shows that one manager is using a directory. */
export class LivenessSocket {
  readonly #path: string;
  readonly #server: Server;

  constructor(folder: string, token: string) {
    this.#path = join(folder, token + SUFFIX);
    const { createServer } = require('node:net') as typeof import('node:net');
    this.#server = withoutCaller(() => createServer((socket) => socket.destroy())).on('error', () => {});
    try {
      // Under another name until it answers, or it could be taken for dead. `exclusive` makes a cluster worker bind
      // the socket itself, and at once.
      const listen = (short: string): Server =>
        this.#server.listen({ path: addressOf(short, token, '.new'), exclusive: true });
      withoutCaller(() => withShortPath(folder, listen));
      this.#server.unref();
      if (this.#server.listening && !IS_WINDOWS) renameSync(join(folder, `${token}.new`), this.#path);
      else writeFileSync(this.#path, '', { mode: PRIVATE_FILE });
    } catch (error) {
      this.#server.close();
      throw error;
    }
    ownSocketPaths.add(this.#path);
  }

  /** False once something, such as a cleaner of temporary files, has removed its file. */
  get exists(): boolean {
    return existsSync(this.#path);
  }

  close(): void {
    ownSocketPaths.delete(this.#path);
    this.#server.close();
    removeFile(this.#path);
  }
}

function removeFile(path: string): void {
  rmSync(path, { force: true });
}

export function removeSocketOf(folder: string, token: string): void {
  removeFile(join(folder, token + SUFFIX));
}

/** The tokens whose sockets were left by processes that have ended. */
export function deadTokens(folder: string): string[] {
  const tokens = namesIn(folder).flatMap((name) => (name.endsWith(SUFFIX) ? name.slice(0, -SUFFIX.length) : []));
  return deadAmong(folder, tokens);
}

/** In doubt, a token is alive. */
export function deadAmong(folder: string, tokens: string[]): string[] {
  const dead: string[] = [];
  const toProbe: string[] = [];
  for (const token of tokens.filter((each) => !ownSocketPaths.has(join(folder, each + SUFFIX)))) {
    const stats = lstatSync(join(folder, token + SUFFIX), { throwIfNoEntry: false });
    if (stats !== undefined && (stats.isSocket() || IS_WINDOWS)) toProbe.push(token);
    else if (stats === undefined ? !isStillBound(folder, token) : hasEnded(parseInt(token), stats.mtimeMs))
      dead.push(token);
  }
  if (toProbe.length === 0) return dead;
  const refused = withShortPath(folder, (short) => probe(toProbe.map((token) => addressOf(short, token, SUFFIX))));
  return [...dead, ...toProbe.filter((_, index) => refused[index])];
}

/** Linux goes on listing a socket whose file has been removed, under the name that it was bound to. */
function isStillBound(folder: string, token: string): boolean {
  // With the folder where possible: a copy of the directory has the claim, and is not its owner's.
  const known = Buffer.byteLength(folder) <= LONGEST_FOLDER_BYTES ? folder : '';
  try {
    return readFileSync('/proc/net/unix', 'utf8').includes(`${known}/${token}.new\n`);
  } catch (error) {
    return isTransient(error);
  }
}

/** On a file system that has no sockets a plain file stands in for one, and the process id has to do. */
function hasEnded(pid: number, createdAt: number): boolean {
  if (pid === process.pid) return createdAt < Date.now() - process.uptime() * 1000;
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

function addressOf(folder: string, token: string, suffix: string): string {
  return IS_WINDOWS ? `\\\\.\\pipe\\ehcache-ts-${token}` : join(folder, token + suffix);
}

function withShortPath<T>(folder: string, use: (short: string) => T): T {
  if (IS_WINDOWS || Buffer.byteLength(folder) <= LONGEST_FOLDER_BYTES) return use(folder);
  if (existsSync('/proc/self/fd')) {
    const descriptor = openSync(folder, 'r');
    try {
      return use(`/proc/self/fd/${descriptor}`);
    } finally {
      closeSync(descriptor);
    }
  }
  const link = `/tmp/ehcache-ts-${newToken()}`;
  symlinkSync(folder, link);
  try {
    return use(link);
  } finally {
    removeFile(link);
  }
}

/** `answers[0]` is set when all are in; then comes a 1 for each address that nobody listens on. */
const PROBE = `
  const { addresses, answers } = require('node:worker_threads').workerData;
  Promise.all(addresses.map((address, index) => new Promise((resolve) => {
    const socket = require('node:net').connect(address, () => socket.destroy()).on('close', resolve);
    socket.on('error', ({ code }) => Atomics.store(answers, index + 1, Number(code === 'ECONNREFUSED' || code === 'ENOENT')));
  }))).then(() => { Atomics.store(answers, 0, 1); Atomics.notify(answers, 0); });
`;

/** Connecting is asynchronous and starting a manager is not, so a worker thread connects while this one waits. */
function probe(addresses: string[]): boolean[] {
  const { Worker } = require('node:worker_threads') as typeof import('node:worker_threads');
  const answers = new Int32Array(new SharedArrayBuffer(4 * (addresses.length + 1)));
  const worker = new Worker(PROBE, { eval: true, workerData: { addresses, answers }, execArgv: [], env: {} });
  worker.on('error', () => {}).unref();
  Atomics.wait(answers, 0, 0, PROBE_TIMEOUT_MILLIS);
  return addresses.map((_, index) => Atomics.load(answers, index + 1) === 1);
}
