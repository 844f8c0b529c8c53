import { codeOf } from '../../core/errors';

const TRANSIENT = new Set([
  ...['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EIO', 'EAGAIN', 'EINTR', 'EBUSY', 'ETIMEDOUT'],
  ...['ERR_MEMORY_ALLOCATION_FAILED', 'ERR_WORKER_INIT_FAILED'],
]);
const TRIES = 6;

/** Whether the error says nothing about what is in a file, so that the same call may work later. */
export function isTransient(error: unknown): boolean {
  return TRANSIENT.has(codeOf(error) ?? '');
}

/** For an action that can be repeated, and that is costly to give up. */
export function withRetries<T>(action: () => T): T {
  for (let tries = 1; ; tries++) {
    try {
      return action();
    } catch (error) {
      if (tries === TRIES || !isTransient(error)) throw error;
    }
  }
}
