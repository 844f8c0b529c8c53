// Reads a log with one key on each line, in a single pass, so that it may come through a pipe.
import { createReadStream, statSync } from 'node:fs';
import { finished } from 'node:stream/promises';
import { createGunzip, type Gunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../core/errors';
import { CommandError, commandErrorFor } from '../command-result';
import type { ProgressBar } from '../terminal/progress-bar';
import { pluralize } from '../terminal/text';
import { Trace } from './trace';

const LONGEST_LINE = 2 ** 20;
const UTF_16: Record<string, string | undefined> = { fffe: 'utf-16le', feff: 'utf-16be' };
/** As Latin-1 shows it. Where files were joined, any line may begin with one. */
const UTF_8_MARK = '\xef\xbb\xbf';

export async function readKeyLog(path: string, progress: ProgressBar): Promise<{ trace: Trace; warnings: string[] }> {
  const name = path === '-' ? 'standard input' : path;
  const lines = new KeyLines(name);
  const warnings: string[] = [];
  try {
    const size = path === '-' ? 0 : statSync(path).size;
    const source = path === '-' ? process.stdin : createReadStream(path);
    const show = (bytes: number): void =>
      progress.show(`reading: ${pluralize(lines.trace.reads, 'key')}`, size > 0 ? bytes / size : undefined);
    await unzipIfNeeded(source, (bytes) => lines.write(bytes), show);
    lines.end();
  } catch (error) {
    if (codeOf(error) === 'Z_BUF_ERROR') warnings.push(`${name} is cut off. The keys before the cut are used.`);
    else if (codeOf(error)?.startsWith('Z_')) throw new CommandError(`${name} is damaged gzip: ${messageOf(error)}.`);
    else throw commandErrorFor(`read ${name}`, error);
  }
  if (lines.trace.reads > 0) return { trace: lines.trace, warnings };
  const cause = warnings.length > 0 ? 'is cut off before its first key' : 'has no keys';
  throw new CommandError(`${name} ${cause}. It should have one on each line, as cache.recordKeys() writes them.`);
}

async function unzipIfNeeded(
  source: AsyncIterable<Buffer>,
  take: (bytes: Buffer) => void,
  onProgress: (bytesRead: number) => void,
): Promise<void> {
  const gunzip = createGunzip({ chunkSize: 64 * 1024 }).on('data', (bytes: Buffer) => {
    try {
      take(bytes);
    } catch (error) {
      gunzip.destroy(error as Error);
    }
  });
  const unzipped = finished(gunzip);
  unzipped.catch(() => {});
  let [bytesRead, isGzip] = [0, false];
  for await (const chunk of withWholeMagic(source)) {
    if (bytesRead === 0) isGzip = chunk[0] === 0x1f && chunk[1] === 0x8b;
    // Each write is waited for: in a pipeline, a file that is cut off would lose the keys that were on their way.
    if (isGzip) await writeTo(gunzip, chunk);
    else take(chunk);
    onProgress((bytesRead += chunk.length));
  }
  if (!isGzip) return;
  gunzip.end();
  await unzipped;
}

/** zlib does not call back a write that fails. */
function writeTo(gunzip: Gunzip, chunk: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    gunzip.once('error', reject).write(chunk, (error) => {
      gunzip.off('error', reject);
      if (error) reject(gunzip.errored ?? error);
      else resolve();
    });
  });
}

/** A pipe may deliver the first byte alone. */
async function* withWholeMagic(source: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let start: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of source) {
    const bytes: Buffer = start === undefined ? chunk : Buffer.concat([start, chunk]);
    start = start !== undefined && bytes.length < 2 ? bytes : undefined;
    if (start === undefined) yield bytes;
  }
  if (start !== undefined) yield start;
}

/** Cuts bytes into keys. Keys are only compared, so all but UTF-16 is read as Latin-1, which keeps any two apart. */
class KeyLines {
  readonly trace = new Trace();
  #decode: ((bytes: Buffer) => string) | undefined;
  #unfinished = '';

  constructor(private readonly name: string) {}

  write(bytes: Buffer): void {
    this.#decode ??= decoderFor(bytes);
    const text = this.#unfinished + this.#decode(bytes);
    const lines = text.replaceAll('\r', '\n').split('\n');
    this.#unfinished = lines.pop()!;
    if (text.includes('\0')) this.#refuse('holds NUL bytes');
    if (this.#unfinished.length > LONGEST_LINE) this.#refuse('has a line of over 1 MB');
    for (const line of lines) this.#add(line);
  }

  end(): void {
    this.#add(this.#unfinished);
  }

  #add(line: string): void {
    const key = (line.startsWith(UTF_8_MARK) ? line.slice(UTF_8_MARK.length) : line).trim();
    if (key !== '') this.trace.add(key);
  }

  #refuse(cause: string): never {
    throw new CommandError(`${this.name} ${cause}. It should be text with one key on each line, plain or gzip.`);
  }
}

function decoderFor(start: Buffer): (bytes: Buffer) => string {
  const encoding = UTF_16[start.toString('hex', 0, 2)];
  if (encoding === undefined) return (bytes) => bytes.toString('latin1');
  const decoder = new TextDecoder(encoding);
  return (bytes) => decoder.decode(bytes, { stream: true });
}
