import { cacheLife, cacheTag } from 'next/cache';
import { ask, describe } from './origin';

export async function cached(name) {
  'use cache';
  cacheTag(name);
  cacheLife('max');
  return describe(await ask(name));
}
