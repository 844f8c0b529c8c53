// With `declaration`, TypeScript writes out each type that it has inferred. It can name one of ours only if an entry point
// exports it. Through a link it would reach the file by a relative path instead, so these tests install a real copy.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { publicEntryPoints } from '../../scripts/public-entry-points.mjs';
import { ROOT, scratchDirectory } from '../support/index.mjs';

const OPTIONS = {
  strict: true,
  declaration: true,
  emitDeclarationOnly: true,
  skipLibCheck: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
  lib: ['lib.es2022.d.ts'],
  types: ['node'],
};

/** An application with the package's declarations in its node_modules. */
function installedCopy() {
  const folder = scratchDirectory();
  const install = (from, to) => cpSync(join(ROOT, from), join(folder, 'node_modules', to), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  for (const path of ['package.json', 'dist']) install(path, `ehcache-ts/${path}`);
  for (const name of ['@types/node', '@types/express-session', 'undici-types']) install(`node_modules/${name}`, name);

  const parsed = new Map();
  const host = { ...ts.createCompilerHost(OPTIONS), getCurrentDirectory: () => folder };
  const { getSourceFile } = host;
  host.getSourceFile = (path, ...rest) => {
    if (!path.includes('/node_modules/')) return getSourceFile(path, ...rest);
    if (!parsed.has(path)) parsed.set(path, getSourceFile(path, ...rest));
    return parsed.get(path);
  };
  const path = join(folder, 'main.mts');

  function programOf(text, options) {
    writeFileSync(path, text);
    const program = ts.createProgram([path], { ...OPTIONS, ...options }, host);
    return { program, file: program.getSourceFile(path) };
  }

  function compile(text, options) {
    const { program, file } = programOf(text, options);
    let declarations;
    const { diagnostics } = program.emit(file, (_, written) => (declarations = written));
    const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file), ...diagnostics];
    return { errors: ts.formatDiagnostics(errors, host), declarations };
  }

  return { folder, programOf, compile };
}

/** A module that imports one entry point and nothing else, and exports the inferred type of all that it leads to. */
function consumerOf(specifier, { programOf }) {
  const head = `import * as api from '${specifier}';`;
  const { program, file } = programOf(head);
  const checker = program.getTypeChecker();
  const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(file.statements[0].moduleSpecifier));
  const expressions = exports.flatMap((exported) => {
    const { flags, declarations } = checker.getAliasedSymbol(exported);
    const name = `api.${exported.name}`;
    const parameters = declarations.find((each) => each.typeParameters)?.typeParameters.map(() => 'any');
    const isValue = flags & ts.SymbolFlags.Value && !exported.declarations.some(ts.isTypeOnlyExportDeclaration);
    const found = [];
    if (flags & ts.SymbolFlags.Type) found.push(`membersOf(of<${name}${parameters ? `<${parameters}>` : ''}>())`);
    if (isValue) found.push(`membersOf(${name})`, `signatureOf(${name})`);
    return found.map((expression, index) => `export const ${exported.name}_${index} = ${expression};`);
  });
  return `${head}
    declare function of<T>(): T;
    declare function membersOf<T>(of: T): { [Name in keyof T]: T[Name] };
    declare function signatureOf<T>(of: T):
      T extends (...args: infer A) => infer R ? [A, R] : T extends new (...args: infer A) => unknown ? A : never;
    ${expressions.join('\n')}`;
}

describe('a module that is built with `declaration`', function () {
  this.timeout(180_000);

  it('can export what any function, method or property of any entry point takes or returns', () => {
    const app = installedCopy();
    for (const { specifier } of publicEntryPoints(ROOT)) {
      const { errors, declarations } = app.compile(consumerOf(specifier, app));
      expect(errors, specifier).to.equal('');
      expect(declarations, specifier).not.to.match(/node_modules|\/dist\//);
    }
  });

  it('cannot once an export is forgotten', () => {
    const app = installedCopy();
    const index = join(app.folder, 'node_modules/ehcache-ts/dist/index.d.ts');
    writeFileSync(index, readFileSync(index, 'utf8').replace('PinningSettings,', ''));
    expect(app.compile(consumerOf('ehcache-ts', app)).errors).to.match(/'CacheConfiguration_0' cannot be named/);
  });

  it('can export decorators that wrap ours, standard or experimental', () => {
    const app = installedCopy();
    const wrappers = readFileSync(new URL('wrapped-decorators.mts', import.meta.url), 'utf8');
    for (const experimentalDecorators of [false, true]) {
      expect(app.compile(wrappers, { experimentalDecorators }).errors).to.equal('');
    }
  });
});
