import { accessSync, constants } from 'node:fs';
import { resolve } from 'node:path';
import type { Configuration } from '../../config/configuration';
import { ConfigurationFactory, type ParseOptions } from '../../config/configuration-factory';
import { Report } from '../../config/report';
import { type ConfigurationFault, describeFault, InvalidConfigurationException } from '../../core/errors';
import { type CommandResult, CommandError, commandErrorFor, refuseDirectory } from '../command-result';
import { pluralize } from '../terminal/text';
import { describeFindings, findingsFrom, shortPath } from './findings';
import { checkPlugIns } from './plug-ins';
import { describeSettings, NO_SETTINGS, settingsOf } from './settings';
import { checkManagementService, checkSharing, findDiskStore } from './environment';

export function check(path: string | undefined, options: ParseOptions): CommandResult {
  if (path !== undefined) checkMayRead(path);
  const report = new Report();
  let read: { configuration: Configuration; diskStorePath: string } | undefined;
  try {
    const configuration = parse(path, options, report);
    read = { configuration, diskStorePath: findDiskStore(configuration, report) };
    checkPlugIns(configuration, report);
    checkSharing(configuration, report);
    checkManagementService(configuration, report);
  } catch (error) {
    if (!(error instanceof InvalidConfigurationException)) throw error;
    for (const fault of error.faults) report.faults.push(fault);
  }
  const file = (read?.configuration.file ?? report.faults[0].file)!;
  const [faults, warnings] = [report.faults, report.warnings].map((found) => findingsFrom(found, file));
  const valid = faults.length === 0 ? read : undefined;
  const settings = valid ? settingsOf(valid.configuration, valid.diskStorePath) : NO_SETTINGS;
  return {
    ok: valid !== undefined,
    data: { file, faults, warnings, ...settings },
    describe(style) {
      const counts = [
        valid ? pluralize(settings.caches.length, 'cache') : pluralize(faults.length, 'fault'),
        ...(warnings.length > 0 ? [pluralize(warnings.length, 'warning')] : []),
      ];
      return [
        ...(valid ? describeSettings(valid.configuration, valid.diskStorePath, style) : []),
        ...describeFindings(warnings, style.doubtful('warning:'), style),
        ...describeFindings(faults, style.bad('error:'), style),
        `${shortPath(file)} ${valid ? style.good('is valid') : style.bad('is not valid')}: ${counts.join(', ')}.`,
      ];
    },
  };
}

/** A slip in the path is no fault of a configuration. */
function checkMayRead(path: string): void {
  try {
    accessSync(path, constants.R_OK);
    refuseDirectory(path);
  } catch (error) {
    throw commandErrorFor(`read ${path}`, error);
  }
}

function parse(path: string | undefined, options: ParseOptions, report: Report): Configuration {
  let searched: string[] | undefined;
  const warn = (details: Partial<ConfigurationFault> & { searched?: string[] }, text: string): void => {
    searched ??= details.searched;
    const place = describeFault({ ...details, message: '' });
    report.warnings.push({ ...details, message: text.startsWith(`${place}: `) ? text.slice(place.length + 2) : text });
  };
  // An absolute path cannot be taken for XML text or an address.
  const source = path === undefined ? undefined : resolve(path);
  const configuration = ConfigurationFactory.parseConfiguration(source, { ...options, logger: { warn, error: warn } });
  if (searched === undefined) return configuration;
  const cause = `EHCACHE_CONFIG is not set, and there is no ehcache.xml in ${searched.join(', ')}`;
  throw new CommandError(`no configuration found: ${cause}. Name a file, or write one with "ehcache init".`);
}
