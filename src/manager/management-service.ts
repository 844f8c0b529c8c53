import { withoutCaller } from '../core/async-context';
import type { CacheManager } from './cache-manager';

/** The server of `<managementRESTService>`, as its manager sees it. */
export interface ManagementService {
  /** Resolves when it listens, has failed to, or is closed. It never rejects. */
  readonly started: Promise<void>;
  close(): void;
}

/** What `src/management/service.ts` exports. It gives undefined, after a warning, where no server may start. */
export type StartService = (manager: CacheManager) => ManagementService | undefined;

/** Loads no HTTP code unless the service is enabled. */
export const startManagementService: StartService = (manager) => {
  if (!manager.getConfiguration().settings.managementRESTService?.enabled) return undefined;
  // The path is that of the built file.
  const { startService } = require('./service.js') as { startService: StartService };
  return withoutCaller(() => startService(manager));
};
