import ts from 'typescript';

const isPrivate = (declaration) =>
  ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Private || (declaration.name && ts.isPrivateIdentifier(declaration.name));

/**
 * A line for each export, and for each of its members, inherited ones included: `Cache.name` is static, and `Cache#name`
 * is not. Unlike the declarations, it stays the same when a method moves to a base class.
 */
export function nameList(entryPoints) {
  const program = ts.createProgram(
    entryPoints.map(({ types }) => types),
    { module: ts.ModuleKind.Node20, types: ['node'] },
  );
  const checker = program.getTypeChecker();
  const isOurs = (declaration) => !declaration.getSourceFile().fileName.includes('/node_modules/');
  const membersOf = (type) =>
    checker
      .getPropertiesOfType(type)
      .filter(({ declarations = [] }) => declarations.some((each) => isOurs(each) && !isPrivate(each)))
      .map((member) => checker.symbolToString(member));

  function namesOf(exported) {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const isValue = symbol.flags & ts.SymbolFlags.Value && !exported.declarations.some(ts.isTypeOnlyExportDeclaration);
    const ofValue = isValue ? membersOf(checker.getTypeOfSymbol(symbol)) : [];
    const ofType = symbol.flags & ts.SymbolFlags.Type ? membersOf(checker.getDeclaredTypeOfSymbol(symbol)) : [];
    const { name } = exported;
    return [isValue ? name : `${name} (type only)`, ...ofValue.map((member) => `${name}.${member}`), ...ofType.map((member) => `${name}#${member}`)];
  }

  const lines = entryPoints.flatMap(({ specifier, types }) => {
    const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(types)));
    return exports.flatMap(namesOf).map((name) => `${specifier} ${name}\n`);
  });
  return lines.sort().join('');
}
