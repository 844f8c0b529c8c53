import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { codeOf } from '../../core/errors';

/** The build of an application that a server runs. */
export interface Build {
  /** The same in every copy of the build. */
  readonly id: string;
  /** Whether its Next.js takes a page's lifetimes from the handler. Before 16.4 it goes only by those that it remembers. */
  readonly readsCacheControl: boolean;
}

/** Whether this is a process of `next build`. */
export function isBuilding(): boolean {
  return process.env.NEXT_PHASE === 'phase-production-build';
}

export function readBuild(serverDistDir: string | undefined): Build {
  // With a `deploymentId`, all builds have one and the same BUILD_ID.
  const deployment = process.env.NEXT_DEPLOYMENT_ID ?? '';
  if (serverDistDir === undefined) return { id: JSON.stringify(['', deployment]), readsCacheControl: true };
  const file = resolve(/* turbopackIgnore: true */ serverDistDir, '..', 'BUILD_ID');
  const buildId = ifPresent(() => readFileSync(/* turbopackIgnore: true */ file, 'utf8').trim());
  const version = ifPresent(() => (createRequire(file)('next/package.json') as { version: string }).version);
  return { id: JSON.stringify([buildId ?? '', deployment]), readsCacheControl: !/^16\.[0-3]\./.test(version ?? '') };
}

/** There is no BUILD_ID under `next dev`, and no Next.js when a handler is called directly. */
function ifPresent(read: () => string): string | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}
