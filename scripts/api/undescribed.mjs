// TypeDoc's own check is content with a comment that has only tags, repeats the name, or is another overload's.
import { Comment, ReflectionKind } from 'typedoc';

const FILLER = new Set(['a', 'an', 'the', 'its', 'of', 'get', 'gets', 'returns', 'set', 'sets', 'is', 'whether']);

const wordsOf = (text) => text.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase().match(/[a-z\d]+/g) ?? [];

export const summaryOf = (reflection) => Comment.combineDisplayParts(reflection.comment?.summary);

function isDescribed(reflection, name) {
  const own = wordsOf(name);
  return wordsOf(summaryOf(reflection)).some((word) => !FILLER.has(word) && !own.includes(word));
}

/** A class with no constructor of its own has an implicit one, or that of `Error`. */
function isWrittenHere(signature) {
  const { project } = signature;
  return project.getSymbolIdFromReflection(signature)?.packageName === project.packageName;
}

/** The properties of a constant, or of an alias that is an object type. `Readonly` is what `Object.freeze` gives. */
function membersOfType(type) {
  if (type?.type === 'reflection') return type.declaration.children ?? [];
  if (type?.type === 'intersection') return type.types.flatMap(membersOfType);
  return type?.type === 'reference' && type.name === 'Readonly' ? membersOfType(type.typeArguments[0]) : [];
}

function* undescribed(reflection, path) {
  // A second export of something that another entry point describes.
  if (reflection.kindOf(ReflectionKind.Reference)) return;
  const { name, signatures = [], getSignature, children = [], type } = reflection;
  const isCallable = reflection.kindOf(ReflectionKind.FunctionOrMethod | ReflectionKind.Constructor);
  const candidates = [reflection, getSignature, ...(type?.declaration?.signatures ?? [])].filter(Boolean);
  if (!isCallable && !candidates.some((each) => isDescribed(each, name))) yield path;
  for (const [index, signature] of signatures.entries()) {
    // TypeDoc gives an overload that has no comment that of the first.
    const isCopy = index > 0 && summaryOf(signature) === summaryOf(signatures[0]);
    if (!isWrittenHere(signature) || (isDescribed(signature, name) && !isCopy)) continue;
    yield signatures.length === 1 ? path : `${path} (overload ${index + 1})`;
  }
  const separator = reflection.kindOf(ReflectionKind.Module) ? ' ' : '.';
  for (const member of [...children, ...membersOfType(type)]) yield* undescribed(member, path + separator + member.name);
}

/** The names of the entry points, exports, members and overloads that have no description. */
export function undescribedIn(project) {
  return project.children.flatMap((module) => [...undescribed(module, module.name)]);
}
