import ts from 'typescript';

const isPublic = (member) =>
  !(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
  !ts.isPrivateIdentifier(member.name);

/** Those that the class itself declares. Overloads are one member, and so is a getter with its setter. */
function countPublicMembers({ members }) {
  const parameterProperties = members
    .filter(ts.isConstructorDeclaration)
    .flatMap((constructor) =>
      constructor.parameters.filter((each) => ts.isParameterPropertyDeclaration(each, constructor)),
    );
  const named = [...members, ...parameterProperties].filter((member) => member.name && isPublic(member));
  const isStatic = (member) => ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static;
  return new Set(named.map((member) => `${isStatic(member) ? 'static ' : ''}${member.name.getText()}`)).size;
}

/** Every class in a file, nested ones and expressions too, with the number of its public members. */
export function classesIn(file) {
  const classes = [];
  function visit(node) {
    if (ts.isClassLike(node)) classes.push({ file, name: node.name?.text, members: countPublicMembers(node) });
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(file, ts.sys.readFile(file), ts.ScriptTarget.Latest, true));
  return classes;
}
