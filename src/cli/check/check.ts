import { resolve } from 'node:path';
import type { Configuration } from '../../config/configuration';
import { ConfigurationFactory } from '../../config/configuration-factory';
import { Report } from '../../config/report';
import type { Properties } from '../../config/tokens';
import { type ConfigurationFault, describeFault, InvalidConfigurationException } from '../../core/errors';
import { type CommandResult, Failure } from '../command-result';
import { counted } from '../terminal/text';
import { describeFindings, findingsFrom, shortPath } from './findings';
import { checkPlugIns } from './plug-ins';
import { describeSettings, settingsOf } from './settings';

export function check(path: string | undefined, properties: Properties): CommandResult {
  const report = new Report();
  let configuration: Configuration | undefined;
  try {
    configuration = parse(path, properties, report);
    checkPlugIns(configuration, report);
  } catch (error) {
    if (!(error instanceof InvalidConfigurationException)) throw error;
    for (const fault of error.faults) report.faults.push(fault);
  }
  const file = (configuration?.file ?? report.faults[0].file)!;
  const [faults, warnings] = [report.faults, report.warnings].map((found) => findingsFrom(found, file));
  const settings = faults.length === 0 ? settingsOf(configuration!) : undefined;
  return {
    ok: settings !== undefined,
    data: { file, faults, warnings, ...settings },
    describe(style) {
      const counts = [
        settings === undefined ? counted(faults.length, 'fault') : counted(settings.caches.length, 'cache'),
        ...(warnings.length > 0 ? [counted(warnings.length, 'warning')] : []),
      ];
      const verdict = settings === undefined ? style.bad('is not valid') : style.good('is valid');
      return [
        ...(settings === undefined ? [] : describeSettings(configuration!, style)),
        ...describeFindings(warnings, style.doubtful('warning:'), style),
        ...describeFindings(faults, style.bad('error:'), style),
        `${shortPath(file)} ${verdict}: ${counts.join(', ')}.`,
      ];
    },
  };
}

function parse(path: string | undefined, properties: Properties, report: Report): Configuration {
  let searched: string[] | undefined;
  const warn = (details: Partial<ConfigurationFault> & { searched?: string[] }, text: string): void => {
    searched ??= details.searched;
    const place = describeFault({ ...details, message: '' });
    report.warnings.push({ ...details, message: text.startsWith(`${place}: `) ? text.slice(place.length + 2) : text });
  };
  // An absolute path cannot be taken for XML text or an address.
  const source = path === undefined ? undefined : resolve(path);
  const configuration = ConfigurationFactory.parseConfiguration(source, { properties, logger: { warn, error: warn } });
  if (searched === undefined) return configuration;
  const cause = `EHCACHE_CONFIG is not set, and there is no ehcache.xml in ${searched.join(', ')}`;
  throw new Failure(`no configuration found: ${cause}. Name a file, or write one with "ehcache init".`);
}
