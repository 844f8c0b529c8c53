// Ehcache 3's <multi:configurations>, which holds the configurations of several managers, each perhaps in variants.
import { didYouMean } from '../../../core/spelling';
import { type TreeNode, unreadable } from '../tree';
import { attributeOf, isNamed } from './elements';

/** Which of a file's configurations to read. */
export interface Selection {
  readonly identity?: string;
  readonly variant?: string;
}

const MAX_CHOICES_SHOWN = 50;

/** The chosen `<config>`. Where there is a choice and none was made, it throws rather than guess. */
export function selectConfig(
  root: TreeNode,
  selection: Selection,
  file: string | undefined,
): { identity: string; config: TreeNode } {
  const [identity, configuration] = choose(root, 'configuration', 'identity', 'identity', selection, file);
  const hasVariants = configuration.children.some((child) => isNamed(child, 'variant'));
  const holder = hasVariants ? choose(configuration, 'variant', 'type', 'variant', selection, file)[1] : configuration;
  const [config, extra] = holder.children;
  if (config === undefined || extra !== undefined || !isNamed(config, 'config')) {
    throw unreadable(file, (extra ?? config ?? holder).line, `<${holder.name}> must hold exactly one <config>.`);
  }
  return { identity, config };
}

/** The child whose `attribute` is the value of the option, with that value. */
function choose(
  parent: TreeNode,
  tag: string,
  attribute: string,
  option: keyof Selection,
  selection: Selection,
  file: string | undefined,
): [string, TreeNode] {
  const choices = new Map<string, TreeNode>();
  for (const child of parent.children) {
    const refuse = (message: string): Error => unreadable(file, child.line, message);
    if (!isNamed(child, tag)) throw refuse(`<${child.name}> cannot stand among the <${tag}> of <${parent.name}>.`);
    const stray = child.attributes.find(({ name }) => name.toLowerCase() !== attribute)?.name;
    if (stray !== undefined) throw refuse(`<${tag}> has no attribute "${stray}". It takes ${attribute}.`);
    const name = String(attributeOf(child, attribute) ?? '').trim();
    if (name === '') throw refuse(`<${tag}> needs ${attribute}="…".`);
    if (choices.has(name)) throw refuse(`duplicate ${attribute}: there are two <${tag}> "${name}".`);
    choices.set(name, child);
  }
  const names = [...choices.keys()];
  if (names.length === 0) throw unreadable(file, parent.line, `<${parent.name}> has no <${tag}>.`);
  const wanted = selection[option] ?? (names.length === 1 ? names[0] : undefined);
  if (wanted !== undefined && choices.has(wanted)) return [wanted, choices.get(wanted)!];
  const problem = wanted === undefined ? `there are ${names.length} <${tag}>` : `there is no <${tag}> "${wanted}"`;
  const remedy = `Set the option "${option}" to one of ${names.slice(0, MAX_CHOICES_SHOWN).join(', ')}`;
  throw unreadable(file, parent.line, `${problem}. ${remedy}.${wanted === undefined ? '' : didYouMean(wanted, names)}`);
}
