import { closeSync, openSync, writeFileSync } from 'node:fs';
import { checkCount, checkOptions } from '../core/arguments';
import { BackgroundTask } from '../core/clock';
import { crypto } from '../core/crypto';
import { CacheException, messageOf } from '../core/errors';
import { type KeyId, keyOf, printKey } from '../core/keys';
import type { Log } from '../core/logger';
import { pathFrom } from '../core/paths';
import { firstAtExit } from '../store/disk/at-exit';

/** The limit on how many reads `recordKeys` logs. */
export interface RecordKeysOptions {
  /** After so many reads the recording stops. Each takes 12 bytes. Default: 1,000,000. */
  maxKeys?: number;
}

/** A log of keys that `recordKeys` is writing. */
export interface KeyRecording {
  /** Completes the file, and returns the number of reads in it. It may be repeated. */
  stop(): number;
}

const HASH_LENGTH = 11;
const BATCH_KEYS = 4096;
const WRITE_DELAY_MILLIS = 1000;

/** Writes a line for each read. Keys are hashed with a salt that is never stored, so not even a guess can be checked. */
export class KeyRecorder implements KeyRecording {
  readonly #salt = crypto().randomBytes(16).toString('hex');
  readonly #hash = crypto().hash;
  readonly #maxKeys: number;
  readonly #writing = new BackgroundTask(() => this.#write());
  readonly #callOffExit: () => void;
  #file: number | undefined;
  readonly #lines: string[] = [];
  #written = 0;

  constructor(
    target: string | URL,
    options: RecordKeysOptions,
    private readonly log: Log,
    private readonly onStop: () => void,
  ) {
    checkOptions(options, ['maxKeys']);
    this.#maxKeys = checkCount('maxKeys', options.maxKeys ?? 1_000_000);
    const path = pathFrom(target, 'a log of keys');
    try {
      this.#file = openSync(path, 'w');
    } catch (cause) {
      throw new CacheException(`Keys cannot be recorded in ${path}: ${messageOf(cause)}.`, { cause });
    }
    this.#callOffExit = firstAtExit(() => this.#write());
  }

  note(id: KeyId): void {
    const hash = this.#hash('sha256', this.#salt + printKey(keyOf(id)), 'base64url');
    const waiting = this.#lines.push(`${hash.slice(0, HASH_LENGTH)}\n`);
    if (this.#written + waiting >= this.#maxKeys) this.stop();
    else if (waiting >= BATCH_KEYS) this.#write();
    else this.#writing.schedule(WRITE_DELAY_MILLIS);
  }

  stop(): number {
    this.#write();
    this.#close();
    return this.#written;
  }

  #write(): void {
    const lines = this.#lines.splice(0);
    if (this.#file === undefined || lines.length === 0) return;
    try {
      writeFileSync(this.#file, lines.join(''));
      this.#written += lines.length;
    } catch (error) {
      this.#close();
      this.log.error('Recording keys', error);
    }
  }

  #close(): void {
    const file = this.#file;
    if (file === undefined) return;
    this.#file = undefined;
    this.#writing.cancel();
    this.#callOffExit();
    this.onStop();
    this.log.guard('Closing the log of keys', () => closeSync(file));
  }
}
