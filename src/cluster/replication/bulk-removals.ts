// Removals in bulk, as messages. The first release must not keep what it does not understand, so each is written as one that
// it knows and that removes at least as much: a prefix rides on `Clear`, whose bytes it ignores, and the expiry of a tag is the
// tag's removal with a space after the JSON.
import type { Engine } from '../../engine/engine';
import { REMOTE } from '../../engine/mutation';
import { Kind, type Notification, notification, tagIn } from '../redis/messages';
import type { Outbox } from './outbox';

export function bulkRemovalsIn({ clears, tags, expiredTags, prefixes }: Outbox): Notification[] {
  return [
    ...[...tags].map((tag) => notification(Kind.Tag, JSON.stringify(tag))),
    ...[...expiredTags].map((tag) => notification(Kind.Tag, `${JSON.stringify(tag)} `)),
    ...[...prefixes].map((prefix) => notification(Kind.Clear, JSON.stringify(prefix))),
    ...(clears ? [notification(Kind.Clear)] : []),
  ];
}

export function applyBulkRemoval({ kind, bytes }: Notification, engine: Engine): void {
  if (kind === Kind.Tag) engine[bytes.toString().endsWith(' ') ? 'expireByTag' : 'removeByTag'](tagIn(bytes), REMOTE);
  else if (bytes.length > 0) engine.removeByPrefix(tagIn(bytes), REMOTE);
  else engine.removeAll(REMOTE);
}
