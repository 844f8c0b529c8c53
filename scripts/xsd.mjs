// Makes ehcache.xsd from ehcache.xsd.json, for editors. It is XSD 1.0, which is all that their validator, Xerces, knows.
//
// An editor must not underline what the reader takes without a warning, so the types are as lenient as
// src/config/normalize.ts. test/config/xsd.test.mjs compares the two. Defaults are only in the help: IntelliJ calls an
// attribute redundant if it repeats an XSD's default, and here writing one out can change what a cache does.
import { elements, membersOf, schema } from './schema.mjs';

const WHOLE_NUMBER = String.raw`\+?[0-9]+|-0+|0[xX][0-9a-fA-F]+`;
const SIZE = String.raw`[0-9]+ ?[bB]?|[0-9]+(\.[0-9]+)? ?[kKmMgGtT][iI]?[bB]?`;
const PERCENTAGE = String.raw`(100(\.0+)?|[0-9][0-9]?(\.[0-9]+)?) ?%`;
const TOKEN = String.raw`.*[$]\{.*\}.*`;

/** By the schema's type. An editor shows `name` when it refuses a value. */
const VALUE_TYPES = {
  boolean: {
    name: 'trueOrFalse',
    choices: ['true', 'false'],
    patterns: ['true', 'false'].map((word) => inAnyCase(word)),
  },
  integer: { name: 'wholeNumber', patterns: [WHOLE_NUMBER] },
  number: { name: 'seconds', patterns: [WHOLE_NUMBER, '[0-9]+e-[0-9]+'] },
  size: { name: 'size', patterns: [SIZE] },
  sizeOrShare: { name: 'sizeOrPercentage', patterns: [SIZE, PERCENTAGE] },
};

/** The reader takes hyphens anywhere in an element's name. An XSD has to list each name, and this one is in use. */
const OTHER_SPELLINGS = { nonstop: ['non-stop'] };

const MARKS = { live: 'It can be changed at run time.', inert: 'It has a meaning only in Java, and no effect here.' };

function inAnyCase(word, between = '') {
  const letters = [...word].map((each) => (/\d/.test(each) ? each : `[${each.toLowerCase()}${each.toUpperCase()}]`));
  return ['', ...letters, ''].join(between);
}

const escape = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** The lines of an element of XSD's own. `children` are lines, in arrays of any depth. */
function xs(tag, attributes, ...children) {
  const pairs = Object.entries(attributes).filter(([, value]) => value !== undefined);
  const start = [`xs:${tag}`, ...pairs.map(([name, value]) => `${name}="${escape(value)}"`)].join(' ');
  const lines = children.flat(Infinity).map((line) => `  ${line}`);
  return lines.length === 0 ? [`<${start}/>`] : [`<${start}>`, ...lines, `</xs:${tag}>`];
}

function helpFor({ description, default: fallback, required, target, isSize, $comment }) {
  const sentences = [
    description,
    isSize && schema.definitions[target].description,
    required && 'Required.',
    fallback !== undefined && `Default: \`${fallback}\`.`,
    isSize && fallback === 0 && 'That means not set.',
    MARKS[$comment],
  ];
  // Editors show the help as HTML, in which the name of an element would vanish as an unknown tag.
  const text = sentences.filter(Boolean).join(' ').replaceAll('<', '‹').replaceAll('>', '›');
  return xs('annotation', {}, `<xs:documentation>${escape(text)}</xs:documentation>`);
}

/** An editor offers the `choices`, and also accepts what fits one of the `patterns` or holds a `${…}` token. */
function valueType({ name, choices, patterns }) {
  const restricted = (facet, values) =>
    xs(
      'restriction',
      { base: 'xs:token' },
      values.map((value) => xs(facet, { value })),
    );
  const accepted = restricted('pattern', [...patterns, TOKEN]);
  if (choices === undefined) return xs('simpleType', { name }, accepted);
  const members = [restricted('enumeration', choices), accepted].map((each) => xs('simpleType', {}, each));
  return xs('simpleType', { name }, xs('union', {}, members));
}

/** Undefined for free text. */
function valueTypeOf({ name, enum: choices, type, target }) {
  if (choices === undefined) return VALUE_TYPES[target ?? type];
  const patterns = choices.map((choice) => inAnyCase(choice.replace(/[-_]/g, ''), String.raw`[_\-]*`));
  return { name: `${name}Choice`, choices, patterns };
}

function attribute(member) {
  const type = valueTypeOf(member)?.name ?? (member.minLength ? 'nonEmptyText' : 'xs:string');
  return xs('attribute', { name: member.name, type, use: member.required ? 'required' : undefined }, helpFor(member));
}

function child(member) {
  const type = member.name === 'defaultCache' ? member.name : (member.target ?? 'notRead');
  const names = [member.name, ...(OTHER_SPELLINGS[member.name] ?? [])];
  return names.map((name) => xs('element', { name, type }, helpFor(member)));
}

const ANY_NUMBER = { minOccurs: '0', maxOccurs: 'unbounded' };
const OF_OTHER_NAMESPACES = { namespace: '##other', processContents: 'skip' };

/** Children come in any order, and XSD 1.0 then has no way to count them. Text between them is passed over. */
function elementType([name, definition]) {
  const members = membersOf(definition);
  const children = members.filter((member) => member.isElement);
  // Terracotta's <tc-config> is often in Terracotta's namespace.
  const foreign = children.some((member) => member.target === undefined) ? xs('any', OF_OTHER_NAMESPACES) : [];
  return xs(
    'complexType',
    { name, mixed: 'true' },
    children.length === 0 ? [] : xs('choice', ANY_NUMBER, children.map(child), foreign),
    members.filter((member) => !member.isElement).map(attribute),
    xs('anyAttribute', OF_OTHER_NAMESPACES),
  );
}

/** The text of ehcache.xsd. */
export function xsd() {
  // The schema has one definition for both kinds of cache, and leaves it to src/config/rules.ts that one needs a name.
  const { cache } = schema.definitions;
  const definitions = Object.entries({
    ehcache: schema,
    ...Object.fromEntries(elements),
    cache: { ...cache, required: ['name'] },
    defaultCache: cache,
  });
  const valueTypes = definitions.flatMap(([, each]) => membersOf(each).flatMap((member) => valueTypeOf(member) ?? []));
  const lines = xs(
    'schema',
    { 'xmlns:xs': 'http://www.w3.org/2001/XMLSchema' },
    xs(
      'element',
      { name: 'ehcache', type: 'ehcache' },
      helpFor({ description: schema.description }),
      xs('unique', { name: 'cacheNamesDiffer' }, xs('selector', { xpath: 'cache' }), xs('field', { xpath: '@name' })),
    ),
    definitions.map(elementType),
    xs(
      'complexType',
      { name: 'notRead', mixed: 'true' },
      xs('sequence', {}, xs('any', { processContents: 'skip', ...ANY_NUMBER })),
      xs('anyAttribute', { processContents: 'skip' }),
    ),
    xs(
      'simpleType',
      { name: 'nonEmptyText' },
      xs('restriction', { base: 'xs:string' }, xs('minLength', { value: '1' })),
    ),
    [...new Map(valueTypes.map((type) => [type.name, type])).values()].map(valueType),
  );
  const header = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!-- Generated from ehcache.xsd.json by "npm run docs". -->',
  ];
  return `${[...header, ...lines].join('\n')}\n`;
}
