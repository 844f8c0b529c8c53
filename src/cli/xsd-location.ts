import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { pathToFileURL } from 'node:url';

const INSTALLED_XSD = 'node_modules/ehcache-ts/ehcache.xsd';

/**
 * The relative URL by which a configuration file names the XSD. The package is looked for as Node would, from the file and
 * then from the working directory. If it is not installed, the URL leads to where `npm install` will put it.
 *
 * The command's own path would not do: it may be in npx's cache, or in a folder of pnpm's that is named for the version.
 */
export function xsdLocationFor(file: string): string {
  const directory = realpathSync(dirname(file));
  const project =
    nearestWith(INSTALLED_XSD, directory) ??
    nearestWith(INSTALLED_XSD, process.cwd()) ??
    nearestWith('package.json', directory) ??
    process.cwd();
  const path = relative(directory, join(project, INSTALLED_XSD));
  // No relative path leads to another drive of Windows.
  if (isAbsolute(path)) return pathToFileURL(path).href.replaceAll('&', '%26');
  return path.split(sep).map(encodeURIComponent).join('/');
}

/** The first directory that holds `path`, from `directory` upwards. */
function nearestWith(path: string, directory: string): string | undefined {
  if (existsSync(join(directory, path))) return directory;
  const parent = dirname(directory);
  return parent === directory ? undefined : nearestWith(path, parent);
}
