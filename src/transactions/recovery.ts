import type { LocalParts } from '../backend/connection';
import { notAheadOf } from '../core/lifespan';
import { mutationOf, preparedAs, QUIET } from '../engine/mutation';
import { CommitRecord } from '../store/disk/commit-record';
import type { DiskDirectory } from '../store/disk/disk-directory';

/** For a persistent cache that has just opened: carries out its part of a commit in the middle of which a process died. */
export function finishCommits({ engine, store, configuration, log }: LocalParts, directory: DiskDirectory): void {
  const { log: files } = store.persistent!;
  if (directory.isGuest) return;
  log.guard('Finishing an interrupted commit', () => {
    for (const part of CommitRecord.pendingFor(directory, configuration.getName()!)) {
      for (const { metadata, accessed, bytes } of part.changes) {
        // Another manager may have changed the key since, so only a miss is safe.
        const value = files.wasChangedByGuests ? undefined : store.values.decode(bytes);
        if (value === undefined) engine.remove(metadata.id, QUIET);
        else {
          const { own, ...times } = notAheadOf(store.lifetimes.tick(), { ...metadata, accessed });
          engine.write(preparedAs(mutationOf({ ...metadata, value, own, times }, QUIET), value, undefined));
        }
      }
      files.writeSpool();
      part.markDone();
    }
  });
}
