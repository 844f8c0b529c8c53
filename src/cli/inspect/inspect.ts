import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { CONTROL_FOLDER } from '../../store/disk/disk-directory';
import { claimsIn } from '../../store/disk/ownership';
import { deadAmong } from '../../store/disk/liveness-socket';
import { type CommandResult, CommandError, commandErrorFor } from '../command-result';
import type { Style } from '../terminal/style';
import { type Column, table } from '../terminal/table';
import { pluralize, formatBytes, formatNumber, escapeControls } from '../terminal/text';
import { cacheFoldersIn, isCacheFolder, storesNear } from './cache-folders';
import { type Damage, FolderReader } from './folder-reader';

interface InspectedCache {
  /** Null if the manifest is lost, and the folder's name does not tell. */
  readonly name: string | null;
  readonly folder: string;
  readonly status: 'sound' | 'damaged' | 'newer';
  /** The figures are null for files of a newer format. */
  readonly entries: number | null;
  readonly liveBytes: number | null;
  readonly deadBytes: number | null;
  readonly fileBytes: number | null;
  readonly damage: Damage[];
}

const MAX_SUGGESTIONS = 3;
const UNKNOWN = { entries: null, liveBytes: null, deadBytes: null, fileBytes: null };

export async function inspect(path: string): Promise<CommandResult> {
  const directory = resolve(path);
  try {
    const real = realpathSync(directory);
    const isOneCache = isCacheFolder(real);
    const folders = isOneCache ? [directory] : cacheFoldersIn(directory);
    if (folders.length === 0) throw nothingIn(directory);
    const controlFolder = join(isOneCache ? dirname(real) : real, CONTROL_FOLDER);
    const inUse = hasOwner(controlFolder);
    const caches: InspectedCache[] = [];
    for (const folder of folders) caches.push(await read(folder, controlFolder, inUse));
    return {
      ok: caches.every(({ status }) => status === 'sound'),
      data: { directory, inUse, caches },
      describe: (style) => describe(inUse, caches, style),
    };
  } catch (error) {
    throw commandErrorFor(`read ${(error as NodeJS.ErrnoException).path ?? directory}`, error);
  }
}

/** A failure, so that a script with the wrong path is not told that all is well. */
function nothingIn(directory: string): CommandError {
  const near = storesNear(directory).slice(0, MAX_SUGGESTIONS);
  const remedy = near.length > 0 ? `Try ${near.join(' or ')}` : '"ehcache check" shows where the disk store is';
  return new CommandError(`there is no persistent cache in ${directory}. ${remedy}.`);
}

function hasOwner(controlFolder: string): boolean {
  const claims = claimsIn(controlFolder);
  return deadAmong(controlFolder, claims).length < claims.length;
}

async function read(folder: string, controlFolder: string, inUse: boolean): Promise<InspectedCache> {
  const reader = new FolderReader(folder, controlFolder, inUse);
  await reader.read();
  const { cacheName, isNewer, damage } = reader;
  // A folder's name has a `~` unless it is the cache's own.
  const name = cacheName ?? /^([^~]+)\.data$/.exec(basename(folder))?.[1] ?? null;
  const status = isNewer ? 'newer' : damage.length > 0 ? 'damaged' : 'sound';
  return { name, folder, status, ...(isNewer ? UNKNOWN : reader.totals()), damage };
}

function describe(inUse: boolean, caches: InspectedCache[], style: Style): string[] {
  const figure = (title: string, name: keyof typeof UNKNOWN, format = formatBytes): Column<InspectedCache> => ({
    title,
    cell: (cache) => (cache[name] === null ? '?' : format(cache[name])),
    isNumeric: true,
  });
  const columns: Column<InspectedCache>[] = [
    { title: 'cache', cell: ({ name, folder }) => name ?? `(in ${basename(folder)})` },
    figure('entries', 'entries', formatNumber),
    figure('live', 'liveBytes'),
    figure('dead', 'deadBytes'),
    figure('files', 'fileBytes'),
    { title: 'status', cell: ({ status }) => status },
  ];
  const lines = [...table(columns, caches, style), ''];
  for (const { folder, status, damage } of caches) {
    if (status === 'newer')
      lines.push(`${escapeControls(folder)}: only a newer version of ehcache-ts can read these files.`);
    for (const { file, message } of damage) {
      lines.push(`${escapeControls(join(folder, file))}: ${style.bad('damage:')} ${escapeControls(message)}.`);
    }
  }
  if (inUse) lines.push('A running manager owns these files, so the figures may have changed during the reading.');
  const [damaged, newer] = ['damaged', 'newer'].map((kind) => caches.filter(({ status }) => status === kind).length);
  const troubles = [damaged > 0 && `${damaged} damaged`, newer > 0 && `${newer} not read`].filter(Boolean);
  const verdict = troubles.length === 0 ? style.good('no damage found') : style.bad(troubles.join(', '));
  const outlook = damaged > 0 ? ' At its next start a manager keeps the sound entries, and clears the rest away.' : '';
  return [...lines, `${pluralize(caches.length, 'persistent cache')}, ${verdict}.${outlook}`];
}
