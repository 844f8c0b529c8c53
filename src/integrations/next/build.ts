import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { readEmptyShell } from './empty-shells';
import { ifPresent, readIfPresent } from './files';

/** Whether this is a process of `next build`. */
export function isBuilding(): boolean {
  return process.env.NEXT_PHASE === 'phase-production-build';
}

/** The build that a server runs. There is none under `next dev`, or when a handler is called directly. */
export class Build {
  /** The same in every copy of the build. */
  readonly id: string;
  /** Whether its Next.js takes a page's lifetimes from the handler. Before 16.4 it goes only by those that it remembers. */
  readonly readsCacheControl: boolean = true;
  readonly #shells = new Map<string, object | undefined>();

  constructor(private readonly serverDistDir: string | undefined) {
    let buildId: string | undefined;
    if (serverDistDir !== undefined) {
      const file = resolve(serverDistDir, '..', 'BUILD_ID');
      buildId = readIfPresent(file)?.trim();
      const next = ifPresent(() => createRequire(file)('next/package.json') as { version: string });
      this.readsCacheControl = !/^16\.[0-3]\./.test(next?.version ?? '');
    }
    // With a `deploymentId`, all builds have one and the same BUILD_ID.
    this.id = JSON.stringify([buildId ?? '', process.env.NEXT_DEPLOYMENT_ID ?? '']);
  }

  emptyShell(key: string): object | undefined {
    if (this.serverDistDir === undefined) return undefined;
    if (!this.#shells.has(key)) this.#shells.set(key, readEmptyShell(this.serverDistDir, key));
    return this.#shells.get(key);
  }
}
