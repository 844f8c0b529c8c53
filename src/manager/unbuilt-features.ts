// Settings that are accepted, but whose feature does not exist yet. Each is warned of once for a manager, by name.
import type { ManagerSettings } from '../config/generated/settings';
import type { Log } from '../core/logger';

export function warnOfUnbuiltFeatures(manager: ManagerSettings, log: Log): void {
  const warn = (setting: string, consequence: string): void =>
    log.warnOnce(setting, `${setting} is not supported yet: ${consequence}.`);
  if (manager.managementRESTService?.enabled) warn('<managementRESTService>', 'no server is started');
}
