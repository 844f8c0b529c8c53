import { readdirSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BOOKKEEPING } from '../../store/disk/disk-directory';
import { namesIn } from '../../store/disk/folders';
import { claimsIn } from '../../store/disk/ownership';
import { deadAmong } from '../../store/disk/presence';
import { MANIFEST, survey } from '../../store/disk/survey';
import { type CommandResult, failureTo } from '../command-result';
import type { Style } from '../terminal/style';
import { type Column, table } from '../terminal/table';
import { counted, formatBytes, formatNumber, harmless } from '../terminal/text';
import { type Damage, FolderReading } from './folder-reading';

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

const UNKNOWN = { entries: null, liveBytes: null, deadBytes: null, fileBytes: null };

export async function inspect(path: string): Promise<CommandResult> {
  const directory = resolve(path);
  try {
    const isOneCache = isCacheFolder(realpathSync(directory));
    const inUse = hasOwner(isOneCache ? dirname(realpathSync(directory)) : directory);
    const caches: InspectedCache[] = [];
    for (const folder of isOneCache ? [directory] : cacheFoldersIn(directory)) caches.push(await read(folder, inUse));
    return {
      ok: caches.every(({ status }) => status === 'sound'),
      data: { directory, inUse, caches },
      describe: (style) => describe(directory, inUse, caches, style),
    };
  } catch (error) {
    throw failureTo(`read ${(error as NodeJS.ErrnoException).path ?? directory}`, error);
  }
}

/** Temporary files have other names, and no manifest. */
function isCacheFolder(folder: string): boolean {
  return namesIn(folder).includes(MANIFEST) || survey(folder, true).found.length > 0;
}

function cacheFoldersIn(directory: string): string[] {
  return readdirSync(directory, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && entry.name.endsWith('.data'))
    .map(({ name }) => join(directory, name))
    .filter(isCacheFolder)
    .sort();
}

function hasOwner(directory: string): boolean {
  const bookkeeping = join(directory, BOOKKEEPING);
  const claims = claimsIn(bookkeeping);
  return deadAmong(bookkeeping, claims).length < claims.length;
}

async function read(folder: string, inUse: boolean): Promise<InspectedCache> {
  const reading = new FolderReading(folder, inUse);
  await reading.read();
  const { cacheName, isNewer, damage } = reading;
  // A folder's name has a `~` unless it is the cache's own.
  const name = cacheName ?? /^([^~]+)\.data$/.exec(basename(folder))?.[1] ?? null;
  const status = isNewer ? 'newer' : damage.length > 0 ? 'damaged' : 'sound';
  return { name, folder, status, ...(isNewer ? UNKNOWN : reading.totals()), damage };
}

function describe(directory: string, inUse: boolean, caches: InspectedCache[], style: Style): string[] {
  if (caches.length === 0) {
    const hint = 'A manager keeps them in the directory that manager.getDiskStorePath() names.';
    return [`There are no persistent caches in ${harmless(directory)}. ${hint}`];
  }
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
    if (status === 'newer') lines.push(`${harmless(folder)}: only a newer version of ehcache-ts can read these files.`);
    for (const { file, message } of damage) {
      lines.push(`${harmless(join(folder, file))}: ${style.bad('damage:')} ${harmless(message)}.`);
    }
  }
  if (inUse) lines.push('A running manager owns these files, so the figures may be of no single moment.');
  const damaged = caches.filter(({ status }) => status === 'damaged').length;
  const outlook = 'At its next start a manager keeps the sound entries, and clears the rest away.';
  const verdict =
    damaged === 0 ? `${style.good('no damage')} found.` : `${style.bad(`${damaged} damaged`)}. ${outlook}`;
  return [...lines, `${counted(caches.length, 'persistent cache')}, ${verdict}`];
}
