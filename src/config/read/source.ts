import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { show } from '../../core/arguments';
import { codeOf, IllegalArgumentException, messageOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import { directoriesUpToRepositoryRoot, directoriesUpToWorkspaceRoot } from '../../core/project';
import { FAILSAFE_XML } from '../generated/failsafe';
import { decode, type DecodedText } from './decode';
import { MAX_BYTES, TOO_LARGE, unreadable } from './tree';

/** A path, a file URL, the XML or JSON itself, or its bytes. */
export type DocumentSource = string | URL | Uint8Array;

export interface SourceDocument extends DecodedText {
  readonly file?: string;
  /** Those of the file. */
  readonly bytes?: Buffer;
}

/** It is named, but never read: a bundle has no such file, and as an ES module no `__dirname`. The build puts this in `dist`. */
export const FAILSAFE_FILE = resolve(typeof __dirname === 'string' ? dirname(__dirname) : '', 'ehcache-failsafe.xml');

/** The absolute path that a source names; undefined when it is the document itself. */
export function pathOf(source: DocumentSource): string | undefined {
  if (types.isUint8Array(source)) return undefined;
  const text: unknown = typeof source === 'string' ? source : (source as Partial<URL> | null)?.href;
  if (typeof text !== 'string' || text.trim() === '') {
    const forms = 'a path, a file URL, XML text, a Buffer or a Configuration';
    throw new IllegalArgumentException(`The configuration must be ${forms}; got ${show(source)}.`);
  }
  if (/^\s*[<{]/.test(text)) return undefined;
  if (/^file:/i.test(text)) return fileURLToPath(text);
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(text)?.[1];
  if (scheme !== undefined) {
    throw new IllegalArgumentException(`A configuration is read from a file, never from a ${scheme}: address.`);
  }
  return resolve(text);
}

export function loadDocument(source: DocumentSource | undefined, log: Log): SourceDocument {
  if (source === undefined) return findDocument(log);
  const file = pathOf(source);
  if (file !== undefined) return readDocument(file, '');
  if (Buffer.byteLength(source as string | Uint8Array) > MAX_BYTES) throw unreadable(undefined, undefined, TOO_LARGE);
  return typeof source === 'string' ? { text: source } : decode(Buffer.from(source as Uint8Array), undefined);
}

function findDocument(log: Log): SourceDocument {
  const named = process.env.EHCACHE_CONFIG;
  if (named) return readDocument(pathOf(named) ?? named, ' named by EHCACHE_CONFIG');
  const searched = directoriesUpToWorkspaceRoot();
  const found = nearestFileIn(searched);
  if (found !== undefined) return readDocument(found, '');
  const where = `EHCACHE_CONFIG is not set, and there is no ehcache.xml in ${searched.join(', ')}`;
  const outside = nearestFileIn(directoriesUpToRepositoryRoot());
  const hint = outside ? ` ${outside} is outside this project, and was passed over. Set EHCACHE_CONFIG to use it.` : '';
  log.warn(`No configuration found: ${where}. Using ehcache-failsafe.xml.${hint}`, { searched, file: FAILSAFE_FILE });
  return { file: FAILSAFE_FILE, bytes: Buffer.from(FAILSAFE_XML), text: FAILSAFE_XML };
}

function nearestFileIn(directories: string[]): string | undefined {
  return directories.map((directory) => join(directory, 'ehcache.xml')).find((file) => existsSync(file));
}

function readDocument(file: string, namedBy: string): SourceDocument {
  let bytes: Buffer;
  try {
    bytes = readAtMost(file, MAX_BYTES + 1);
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'does not exist' : `cannot be read (${messageOf(error)})`;
    throw unreadable(file, undefined, `the configuration file${namedBy} ${cause}.`);
  }
  if (bytes.length > MAX_BYTES) throw unreadable(file, undefined, TOO_LARGE);
  return { file, bytes, ...decode(bytes, file) };
}

/** Does not trust the file's size, which a pipe or a device does not have. */
function readAtMost(file: string, limit: number): Buffer {
  const descriptor = openSync(file, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let total = 0; total < limit;) {
      const chunk = Buffer.allocUnsafe(64 * 1024);
      const length = readSync(descriptor, chunk);
      if (length === 0) break;
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(descriptor);
  }
}
