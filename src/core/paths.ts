import { fileURLToPath } from 'node:url';
import { show } from './arguments';
import { IllegalArgumentException } from './errors';

/** The path that a path or a file URL stands for. */
export function pathFrom(path: string | URL, what: string): string {
  if (typeof path === 'string' && path !== '') return path;
  if ((path as Partial<URL> | null | undefined)?.protocol === 'file:') return fileURLToPath(path);
  throw new IllegalArgumentException(`Expected the path or file URL of ${what}; got ${show(path)}.`);
}
