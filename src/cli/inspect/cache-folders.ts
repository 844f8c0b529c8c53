import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { namesIn } from '../../store/disk/folders';
import { MANIFEST, scanFolder } from '../../store/disk/folder-scan';

/** Whether it is that of a persistent cache. Temporary files have other names, and no manifest. */
export function isCacheFolder(folder: string): boolean {
  return namesIn(folder).includes(MANIFEST) || scanFolder(folder, true).found.length > 0;
}

export function cacheFoldersIn(directory: string): string[] {
  return foldersIn(directory).filter((folder) => folder.endsWith('.data') && isCacheFolder(folder));
}

/** The disk stores one level above or below a directory that is none. */
export function storesNear(directory: string): string[] {
  return [dirname(directory), ...foldersIn(directory)].filter((candidate) => {
    try {
      return cacheFoldersIn(candidate).length > 0;
    } catch {
      return false;
    }
  });
}

function foldersIn(directory: string): string[] {
  const folders = readdirSync(directory, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return folders.map(({ name }) => join(directory, name)).sort();
}
