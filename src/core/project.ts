import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

const WRITABLE_BY_ALL = 0o002;

const holds = (directory: string, name: string): boolean => existsSync(join(directory, name));

/** The working directory and those above it, up to the nearest that `isLast`. Undefined if none is. */
function directoriesUpTo(isLast: (directory: string) => boolean): string[] | undefined {
  const directories: string[] = [];
  for (let directory = process.cwd(); !directories.includes(directory); directory = dirname(directory)) {
    directories.push(directory);
    if (isLast(directory)) return directories;
  }
  return undefined;
}

/**
 * The working directory and those above it, up to the project's root: the nearest that holds `package.json` or `.git`.
 * Outside any project it is the working directory alone, so that nothing is picked up from a shared parent.
 */
export function directoriesUpToProjectRoot(): string[] {
  return directoriesUpTo((each) => holds(each, 'package.json') || holds(each, '.git')) ?? [process.cwd()];
}

/** The same, and on to the root of the workspace if the project is in one. It never leaves a repository. */
export function directoriesUpToWorkspaceRoot(): string[] {
  const inProject = directoriesUpToProjectRoot();
  const further = directoriesUpTo((each) => isWorkspaceRoot(each) || holds(each, '.git')) ?? [];
  return further.length > inProject.length && isWorkspaceRoot(further.at(-1)!) ? further : inProject;
}

/** None outside a repository. */
export function directoriesUpToRepositoryRoot(): string[] {
  return directoriesUpTo((each) => holds(each, '.git')) ?? [];
}

/** A folder that anyone may write to, such as /tmp, is nobody's workspace: a configuration can name code to load. */
function isWorkspaceRoot(directory: string): boolean {
  try {
    if (process.platform !== 'win32' && statSync(directory).mode & WRITABLE_BY_ALL) return false;
    if (holds(directory, 'pnpm-workspace.yaml')) return true;
    return (
      holds(directory, 'package.json') &&
      'workspaces' in JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'))
    );
  } catch {
    return false;
  }
}
