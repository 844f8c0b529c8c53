import type * as Zlib from 'node:zlib';

let zlib: typeof Zlib | undefined;

/** Node's `zlib` takes some milliseconds to load, which a cache that never uses the disk can do without. */
export function crc32(data: string | Uint8Array): number {
  return (zlib ??= require('node:zlib') as typeof Zlib).crc32(data);
}
