import ts from 'typescript';

/** The declaration files that a build would write, in a program of their own, and the source of each. */
function declarationsOf(program) {
  const [texts, sources] = [new Map(), new Map()];
  const keep = (path, text, _hasMark, _onError, [source]) => {
    texts.set(path, text);
    sources.set(path, source.fileName);
  };
  program.emit(undefined, keep, undefined, true);
  const options = program.getCompilerOptions();
  const host = ts.createCompilerHost(options);
  const isBuilt = (path) => path.startsWith(`${options.outDir}/`);
  host.readFile = (path) => (isBuilt(path) ? texts.get(path) : ts.sys.readFile(path));
  host.fileExists = (path) => (isBuilt(path) ? texts.has(path) : ts.sys.fileExists(path));
  host.directoryExists = undefined;
  return { declarations: ts.createProgram([...texts.keys()], options, host), sources };
}

/**
 * The classes that the entry points' types lead to, each as `<source file>#<name>`. It follows the declaration files,
 * where bodies, private members and whatever is `@internal` are gone, and inferred types are spelled out.
 */
export function publicClasses(program, entryPoints) {
  const { declarations, sources } = declarationsOf(program);
  const checker = declarations.getTypeChecker();
  const reached = new Set();

  function reach(named) {
    const symbol = named.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(named) : named;
    for (const node of symbol.declarations ?? []) if (sources.has(node.getSourceFile().fileName)) reached.add(node);
  }

  function followNames(node) {
    // In `import('./file').Name`, only the name counts. Without one, it is the whole module.
    const isWholeModule = ts.isImportTypeNode(node) && node.qualifier === undefined;
    const name = isWholeModule ? node.argument.literal : ts.isIdentifier(node) ? node : undefined;
    const symbol = name && checker.getSymbolAtLocation(name);
    if (symbol) reach(symbol);
    ts.forEachChild(node, followNames);
  }

  for (const { specifier, types } of entryPoints) {
    if (!sources.has(types)) throw new Error(`No source gives ${types}, the types of ${specifier}.`);
    reached.add(declarations.getSourceFile(types));
  }
  for (const node of reached) {
    if (ts.isSourceFile(node)) checker.getExportsOfModule(checker.getSymbolAtLocation(node)).forEach(reach);
    else followNames(node);
  }
  const classes = [...reached].filter(ts.isClassDeclaration);
  return new Set(classes.map((node) => `${sources.get(node.getSourceFile().fileName)}#${node.name?.text}`));
}
