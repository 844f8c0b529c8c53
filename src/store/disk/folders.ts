import { closeSync, fsyncSync, lstatSync, mkdirSync, openSync, readdirSync, rmdirSync, type Stats } from 'node:fs';
import { codeOf } from '../../core/errors';
import { PRIVATE_DIRECTORY } from './segment-file';

export function isOwnedByUs(stats: Stats): boolean {
  return process.geteuid === undefined || stats.uid === process.geteuid();
}

/** What is at a path, without following a link: nothing, a folder of this user's, or something else. */
export function ownershipOf(path: string): 'nothing' | 'ours' | 'foreign' {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (stats === undefined) return 'nothing';
  return stats.isDirectory() && isOwnedByUs(stats) ? 'ours' : 'foreign';
}

/** Makes a folder that only this user can enter, unless it is there. Returns false if something foreign is. */
export function makePrivateFolder(path: string): boolean {
  if (ownershipOf(path) === 'nothing') mkdirSync(path, { recursive: true, mode: PRIVATE_DIRECTORY });
  return ownershipOf(path) === 'ours';
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

/** In the control folder: the directory of a manager that cannot use the persistent files. */
export function privateFolderName(token: string): string {
  return `private-${token}`;
}

export function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // Somebody still has files there, or has removed it first.
  }
}

/** Makes the names in a folder survive a power cut. Windows neither needs nor allows that. */
export function syncFolder(folder: string): void {
  if (process.platform === 'win32') return;
  const descriptor = openSync(folder, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
