import fs from 'node:fs';
import { basename, join } from 'node:path';
import { afterTest, filesIn, openCache, scratchDirectory } from './index.mjs';

/** Like `openCache`, for a persistent cache. `restart` shuts it down and opens it again, on the same clock. */
export function openPersistent(attributes = '', { isSynchronous = false, ...options } = {}) {
  const children = `<persistence strategy="localRestartable" synchronousWrites="${isSynchronous}"/>`;
  const opened = openCache(attributes, { ...options, children: children + (options.children ?? '') });
  const restart = (next = attributes) => {
    opened.manager.shutdown();
    return openPersistent(next, { ...options, isSynchronous, directory: opened.directory, clock: opened.clock });
  };
  return { ...opened, folder: join(opened.directory, 'c.data'), restart };
}

export const segmentsIn = (folder) => filesIn(folder).filter((file) => file.endsWith('.log'));

/** The files of a folder as they are now, which is what a killed process would leave. */
export function imageOf(folder) {
  const files = fs.existsSync(folder) ? filesIn(folder) : [];
  return new Map(files.map((file) => [basename(file), fs.readFileSync(file)]));
}

/** Opens a cache on a copy of those files. Returns its entries and warnings, and the files that it leaves. */
export function openImage(image, { directory = scratchDirectory(), clock } = {}) {
  const folder = join(directory, 'c.data');
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder);
  for (const [name, bytes] of image) fs.writeFileSync(join(folder, name), bytes);
  const { cache, manager, logger } = openPersistent('', { directory, ...(clock && { clock }) });
  const [size, entries] = [cache.getSize(), new Map(cache)];
  manager.shutdown();
  return { size, entries, warnings: logger.warnings, after: imageOf(folder) };
}

export const FILE_CALLS = [
  'open',
  'write',
  'read',
  'fsync',
  'ftruncate',
  'unlink',
  'fstat',
  'lstat',
  'readdir',
  'mkdir',
]
  .concat(['rename', 'rm', 'writeFile', 'close'])
  .map((name) => `${name}Sync`);

/** Sends calls of `node:fs` to `around(name, args, proceed)`, apart from those made inside it. Returns the undoing. */
export function interceptFileCalls(around, names = FILE_CALLS) {
  const originals = names.map((name) => [name, fs[name]]);
  let isInside = false;
  for (const [name, original] of originals) {
    fs[name] = (...args) => {
      if (isInside) return original(...args);
      isInside = true;
      try {
        return around(name, args, (...others) => original(...(others.length > 0 ? others : args)));
      } finally {
        isInside = false;
      }
    };
  }
  const undo = () => originals.forEach(([name, original]) => (fs[name] = original));
  afterTest(undo);
  return undo;
}
