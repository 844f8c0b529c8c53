import { statSync } from 'node:fs';
import { join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import type { Style } from './terminal/style';

/** What a command found, for a program and for a person. */
export interface CommandResult {
  readonly ok: boolean;
  /** The JSON document, less `ok`. */
  readonly data: object;
  readonly describe: (style: Style) => string[];
}

/** A command could not do its work, for a reason that the user can mend. */
export class CommandError extends Error {}

/** For an error of the system, a `CommandError` such as `cannot read x: permission denied.`; any other error as it is. */
export function commandErrorFor(action: string, error: unknown): unknown {
  const { errno, syscall } = error as NodeJS.ErrnoException;
  const cause = syscall === undefined ? undefined : getSystemErrorMap().get(errno!)?.[1];
  if (cause === undefined) return error;
  return new CommandError(`cannot ${action}: ${cause.replace('illegal operation on', 'it is')}.`);
}

/** For a command that takes the path of a configuration. */
export function refuseDirectory(path: string): void {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  throw new CommandError(`${path} is a directory. Name a file, such as ${join(path, 'ehcache.xml')}.`);
}
