/** Node's `crypto` takes some milliseconds to load, which a cache that never uses the disk can do without. */
export function crypto(): typeof import('node:crypto') {
  return require('node:crypto') as typeof import('node:crypto');
}
