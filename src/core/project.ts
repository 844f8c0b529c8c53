import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * The working directory and those above it, up to the project's root: the nearest that holds `package.json` or `.git`.
 * Outside any project it is the working directory alone, so that nothing is picked up from a shared parent.
 */
export function directoriesUpToProjectRoot(): string[] {
  const directories: string[] = [];
  for (let directory = process.cwd(); !directories.includes(directory); directory = dirname(directory)) {
    directories.push(directory);
    if (existsSync(join(directory, 'package.json')) || existsSync(join(directory, '.git'))) return directories;
  }
  return [process.cwd()];
}
