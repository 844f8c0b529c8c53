import { readdirSync } from 'node:fs';
import { fromRoot } from './paths.mjs';

const integrations = readdirSync(fromRoot('src/integrations'), { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && entry.name !== 'generated')
  .map(({ name }) => [name, `integrations/${name}/index`]);

/** The name of each built file that is loaded by that name, and its module in src. */
export const ENTRY_POINTS = {
  index: 'index',
  internals: 'internals',
  cluster: 'cluster/index',
  management: 'management/index',
  service: 'management/service',
  cli: 'cli/main',
  ...Object.fromEntries(integrations),
};
