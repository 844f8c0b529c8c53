import { readFileSync } from 'node:fs';
import { codeOf } from '../../core/errors';

/** Undefined if the file or module that it reads is not there. */
export function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

export function readIfPresent(file: string): string | undefined {
  return ifPresent(() => readFileSync(file, 'utf8'));
}
