// Usage: npm run check:structure [-- PROJECT]
// Fails if src has a large circle of imports, or an inner class that does too much.
import { realpathSync } from 'node:fs';
import { join, relative } from 'node:path';
import ts from 'typescript';
import { ROOT } from './paths.mjs';
import { publicEntryPoints } from './public-entry-points.mjs';
import { importCircles } from './structure/circles.mjs';
import { classesIn } from './structure/classes.mjs';
import { publicClasses } from './structure/public-classes.mjs';

const MOST_FILES_IN_A_CIRCLE = 4;
const MOST_PUBLIC_MEMBERS = 30;

const root = realpathSync(process.argv[2] ?? ROOT);
const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
const files = ts.sys.readDirectory(join(root, 'src'), ['.ts']);
const shown = (file) => relative(root, file);

const circles = importCircles(files, options)
  .filter((circle) => circle.length > MOST_FILES_IN_A_CIRCLE)
  .map((circle) =>
    [
      `${circle.length} files import each other in a circle, and ${MOST_FILES_IN_A_CIRCLE} may:`,
      ...circle.map(shown),
    ].join('\n  '),
  );

const reachable = publicClasses(ts.createProgram(fileNames, options), publicEntryPoints(root));
const classes = files
  .filter((file) => !/^src\/[^/]+\/generated\//.test(shown(file)))
  .flatMap(classesIn)
  .filter(({ file, name, members }) => members > MOST_PUBLIC_MEMBERS && !reachable.has(`${file}#${name}`))
  .map(
    ({ file, name = '(unnamed)', members }) =>
      `${shown(file)}: the inner class ${name} has ${members} public members, and may have ${MOST_PUBLIC_MEMBERS}.`,
  );

for (const fault of [...circles, ...classes]) {
  console.error(fault);
  process.exitCode = 1;
}
