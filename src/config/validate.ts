// Runs ajv's validator for ehcache.xsd.json, and puts what it finds into a user's words.
import type { ErrorObject } from 'ajv';
import { show } from '../core/arguments';
import { didYouMean, nearest } from '../core/spelling';
import { checkCache, checkManager } from './generated/validator';
import { labelOf, type Report } from './report';
import { CACHE, type ElementType, MANAGER, type Member } from './schema';

/** The search for a token takes quadratic time in text that is full of `${`. */
const LONGEST_SEARCHED = 1000;

type Validator = ((settings: unknown) => boolean) & { errors?: ErrorObject[] };
type Settings = Record<string, unknown>;

/** What an error's path leads to: an element, and perhaps one of its members. */
interface Target {
  element: Settings;
  type: ElementType;
  tag: string;
  member?: Member;
  report: Report;
}

export function validate(type: ElementType, settings: object, report: Report): void {
  const validator = (type === CACHE ? checkCache : checkManager) as Validator;
  if (validator(settings)) return;
  const root = { element: settings as Settings, type, tag: type === CACHE ? 'cache' : 'ehcache', report };
  const badValues = new Set<string>();
  for (const { instancePath, keyword, params } of validator.errors ?? []) {
    const target = follow(root, instancePath.split('/').slice(1));
    const { element, member } = target;
    if (keyword === 'additionalProperties') {
      const name = params.additionalProperty as string;
      target.report.fault(element, name, describeUnknown(name, target));
    } else if (keyword === 'required') {
      const missing = target.type.member(params.missingProperty as string)!;
      target.report.fault(element, undefined, `<${target.tag}> needs ${missing.name}: ${expectation(missing)}.`);
    } else if (member !== undefined && !badValues.has(instancePath)) {
      badValues.add(instancePath);
      target.report.fault(element, member.name, describeBadValue(member, element[member.name]));
    }
  }
}

function follow(from: Target, [name, ...rest]: string[]): Target {
  if (name === undefined) return from;
  const member = from.type.member(name)!;
  if (member.element === undefined) return { ...from, member };
  const value = from.element[name];
  const element = member.repeats ? (value as Settings[])[Number(rest.shift())] : (value as Settings);
  const report = member.element === CACHE ? from.report.inCache(labelOf(element, !member.repeats)) : from.report;
  return follow({ element, type: member.element, tag: name, report }, rest);
}

function describeUnknown(name: string, { element, type, tag }: Target): string {
  const isElement = typeof element[name] === 'object';
  const fault = `<${tag}> has no ${isElement ? `element <${name}>` : `attribute "${name}"`}.`;
  const home = [MANAGER, CACHE].find((other) => other.member(name) !== undefined);
  if (home !== undefined) return `${fault} It belongs in <${home === CACHE ? 'cache' : 'ehcache'}>.`;
  const names = (members: readonly Member[]): string[] => members.map((member) => member.name);
  const ofItsKind = names(type.members.filter((member) => (member.kind === 'element') === isElement));
  const guess = nearest(name, ofItsKind) ?? nearest(name, names(type.members));
  if (guess !== undefined) return `${fault} Did you mean "${guess}"?`;
  return ofItsKind.length === 0 ? fault : `${fault} It may have ${ofItsKind.join(', ')}.`;
}

function describeBadValue(member: Member, value: unknown): string {
  const token = typeof value === 'string' ? /\$\{([^}]*)\}/.exec(value.slice(0, LONGEST_SEARCHED)) : null;
  if (token !== null) {
    // Spring writes a default after a bare colon.
    const withDefault = token[1].includes(':') ? token[1].replace(':', ':-') : `${token[1]}:-value`;
    const remedy = `Set it in the environment or the "properties" option, or give a default: \${${withDefault}}`;
    return `${member.name} uses ${token[0]}, which is not set. ${remedy}.`;
  }
  const choices = member.kind === 'boolean' ? ['true', 'false'] : member.choices;
  const hint = choices !== undefined && typeof value === 'string' ? didYouMean(value, choices) : '';
  const isFraction = member.kind === 'number' && typeof value === 'string' && /\d[.,]\d/.test(value);
  const expected = isFraction ? 'a whole number of seconds' : expectation(member);
  return `${member.name} must be ${expected}; got ${typeof value === 'string' ? `"${value.slice(0, 80)}"` : show(value)}.${hint}`;
}

function expectation({ kind, choices }: Member): string {
  if (choices !== undefined) return `one of ${choices.join(', ')}`;
  return {
    string: 'text that is not empty',
    boolean: 'true or false',
    integer: 'a whole number, 0 or more',
    number: 'a number of seconds, 0 or more',
    size: 'a size such as 512K, 10M or 1.5G',
    sizeOrShare: 'a size such as 512K, 10M or 1.5G, or a percentage up to 100%',
    element: 'an element',
  }[kind];
}
