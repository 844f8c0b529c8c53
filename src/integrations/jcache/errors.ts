import { brand } from '../../core/copies';
import { CacheException, messageOf } from '../../core/errors';

/** A loader failed. Its error is the `cause`. */
export class CacheLoaderException extends CacheException {
  override readonly name: string = 'CacheLoaderException';
  override readonly code: string = 'ERR_EHCACHE_LOADER';
}

/** A writer failed, and the cache is as it was. Its error is the `cause`. */
export class CacheWriterException extends CacheException {
  override readonly name: string = 'CacheWriterException';
  override readonly code: string = 'ERR_EHCACHE_WRITER';
}

/** An entry processor failed, and the entry is as it was. Its error is the `cause`. */
export class EntryProcessorException extends CacheException {
  override readonly name: string = 'EntryProcessorException';
  override readonly code: string = 'ERR_EHCACHE_ENTRY_PROCESSOR';
}

/** A synchronous listener failed. The change has been made. Its error is the `cause`. */
export class CacheEntryListenerException extends CacheException {
  override readonly name: string = 'CacheEntryListenerException';
  override readonly code: string = 'ERR_EHCACHE_LISTENER';
}

brand({ CacheLoaderException, CacheWriterException, EntryProcessorException, CacheEntryListenerException });

export function wrapped(type: typeof CacheException, cause: unknown): CacheException {
  return cause instanceof type ? cause : new type(messageOf(cause), { cause });
}
