import { join } from 'node:path';
import { Application, Logger, LogLevel } from 'typedoc';
import { fromRoot } from '../paths.mjs';
import { publicEntryPoints } from '../public-entry-points.mjs';
import { undescribedIn } from './undescribed.mjs';

/** Keeps TypeDoc's warnings and errors, each of which is a fault here. */
class FaultLogger extends Logger {
  faults = [];

  log(message, level) {
    super.log(message, level);
    if (level >= LogLevel.Warn) this.faults.push(message);
  }
}

/**
 * Reads the doc comments of the package at `root`, from its source. `modules` are TypeDoc's reflections of the entry
 * points, in the order of package.json. `faults` says what is wrong with them, and `writeHtml` may add to it.
 */
export async function readReference(root) {
  const entryPoints = publicEntryPoints(root);
  const app = await Application.bootstrap({
    options: fromRoot('typedoc.json'),
    tsconfig: join(root, 'tsconfig.json'),
    entryPoints: entryPoints.map(({ types }) => join(root, 'src', types.slice(join(root, 'dist').length).replace(/\.d\.ts$/, '.ts'))),
    alwaysCreateEntryPointModule: true,
  });
  const { faults } = (app.logger = new FaultLogger());
  const project = await app.convert();
  if (project === undefined) throw new Error(['TypeDoc could not read the source.', ...faults].join('\n'));
  app.validate(project);
  faults.push(...undescribedIn(project).map((name) => `${name} needs a doc comment that says more than its name.`));
  const modules = entryPoints.map(({ specifier }) => project.children.find(({ name }) => name === specifier));
  for (const [index, { specifier }] of entryPoints.entries()) {
    if (modules[index] === undefined) faults.push(`An entry point needs a comment with "@module ${specifier}".`);
  }
  return { modules, faults, writeHtml: () => app.generateOutputs(project) };
}
