// Writes src/config/generated from ehcache.xsd.json, so that each setting is described in one place.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import standaloneCode from 'ajv/dist/standalone/index.js';
import { elements, membersOf, schema } from './schema.mjs';

const HEADER = '// Generated from ehcache.xsd.json by scripts/generate-settings.mjs. Do not edit.\n';

/** The child elements that Ehcache has a class for, in src/config/elements. */
const ELEMENT_CLASSES = {
  persistence: 'PersistenceConfiguration',
  cacheWriter: 'CacheWriterConfiguration',
  copyStrategy: 'CopyStrategyConfiguration',
};

/** Ehcache's names for some methods, where they do not follow from the setting's. */
const SYNONYMS = {
  getCacheDecoratorFactoryConfigurations: 'getCacheDecoratorConfigurations',
  getCacheEventListenerFactoryConfigurations: 'getCacheEventListenerConfigurations',
  getCacheExtensionFactoryConfigurations: 'getCacheExtensionConfigurations',
  getCacheLoaderFactoryConfigurations: 'getCacheLoaderConfigurations',
  getCacheManagerPeerProviderFactoryConfigurations: 'getCacheManagerPeerProviderFactoryConfiguration',
  getManagementRESTServiceConfiguration: 'getManagementRESTService',
  getMaxMemoryOffHeap: 'getMaxMemoryOffHeapInBytes',
  getSearchableConfiguration: 'getSearchable',
  getTerracottaConfigConfiguration: 'getTerracottaConfiguration',
  cacheLoaderTimeoutMillis: 'timeoutMillis',
  setMemoryStoreEvictionPolicy: 'setMemoryStoreEvictionPolicyFromObject',
  terracottaConfig: 'terracotta',
};

/** The attributes whose choices are constants in Ehcache. */
const { cache, cacheWriter, persistence } = schema.definitions;
const CHOICES = {
  EVICTION_POLICIES: cache.properties.memoryStoreEvictionPolicy,
  TRANSACTIONAL_MODES: cache.properties.transactionalMode,
  PERSISTENCE_STRATEGIES: persistence.properties.strategy,
  WRITE_MODES: cacheWriter.properties.writeMode,
};

/** The comment on each of those constants. */
const MEANINGS = {
  LRU: 'Evicts the entry that was least recently used.',
  LFU: 'Evicts the entry that was least often read.',
  FIFO: 'Evicts the entry with the oldest write.',
  LIFO: 'Evicts the entry with the newest write.',
  CLOCK: 'Evicts the entry with the oldest write, but gives one that was read a second chance.',
  ADAPTIVE: 'Evicts the entry that the traffic so far shows to be least useful.',
  off: 'The cache takes no part in transactions.',
  local: "The cache takes part in its manager's transactions.",
  xa: 'Runs as `local`, since there is no JTA transaction manager.',
  xa_strict: 'Runs as `local`, since there is no JTA transaction manager.',
  none: 'The cache keeps nothing on disk.',
  localTempSwap: 'Entries overflow to temporary files, which do not survive a restart.',
  localRestartable: 'Entries are kept in files that survive a restart.',
  distributed: 'The cache is clustered, so its entries are in Redis.',
  'write-through': 'The caller waits for the writer.',
  'write-behind': 'The write is queued, and the writer gets it later.',
};

/** The definitions that are not named for their element. */
const TAGS = {
  manager: '`<ehcache>`',
  factory: 'an element that names a plug-in, such as `<cacheLoaderFactory>`',
  listenerFactory: '`<cacheEventListenerFactory>`',
};

const capitalized = (name) => name[0].toUpperCase() + name.slice(1);
const fileOf = (className) => className.replace(/\B[A-Z]/g, '-$&').toLowerCase();
const settingsType = (definitionName) => `${capitalized(definitionName)}Settings`;

function typeOf(member) {
  if (member.isSize) return 'number | string';
  if (member.target) return settingsType(member.target);
  if (member.enum) return member.enum.map((value) => `'${value}'`).join(' | ');
  return member.type === 'integer' ? 'number' : member.type;
}

/** `lead` says what a method does with the setting, which the schema then describes. */
function commentOn(member, lead) {
  const notes = { live: 'It may change while running.', inert: 'It is accepted, with no effect here.' };
  const fallback = member.default === undefined || member.default === '' ? '' : `Default: \`${member.default}\`.`;
  return `  /** ${[lead, member.description, fallback, notes[member.$comment]].filter(Boolean).join(' ')} */\n`;
}

function settingsInterface(name, definition) {
  const fields = membersOf(definition).map(
    (member) =>
      `${commentOn(member)}  '${member.name}'${member.required ? '' : '?'}: ${typeOf(member)}${member.repeats ? '[]' : ''};\n`,
  );
  const tag = TAGS[name] ?? `\`<${name}>\``;
  return `/** The settings of ${tag}, as a plain object. ${definition.description} */\nexport interface ${settingsType(name)} {\n${fields.join('')}}\n`;
}

const CHAINS = 'and returns this configuration';

/** Ehcache's getter, setter and fluent form of an attribute, each as its code and the start of its comment. */
function attributeMethods(member) {
  const { name } = member;
  const isPolicy = name === 'memoryStoreEvictionPolicy';
  const accepted = isPolicy ? 'string | EvictionPolicy' : typeOf(member);
  let returned = member.isSize ? 'number' : isPolicy ? 'string' : accepted;
  if (name === 'name' || member.required) returned += ' | null';
  const parameters = `value: ${accepted}${member.isSize ? ', unit?: MemoryUnit | MemoryUnitName' : ''}`;
  const write = `this.write('${name}', ${member.isSize ? 'sizeFrom(value, unit)' : 'value'});`;
  const getters = member.type === 'boolean' ? ['is', 'get'] : ['get'];
  return [
    ...getters.map((verb) => [
      `${verb}${capitalized(name)}(): ${returned} { return this.read('${name}') as ${returned}; }`,
      `Returns \`${name}\`${member.isSize ? ', in bytes' : ''}.`,
    ]),
    [`set${capitalized(name)}(${parameters}): void { ${write} }`, `Sets \`${name}\`.`],
    [`${name}(${parameters}): this { ${write} return this; }`, `Sets \`${name}\`, ${CHAINS}.`],
  ];
}

/** Ehcache's getter, `add` and fluent form of a child element, which is given as a plain object or as its class. */
function elementMethods(member) {
  const { name } = member;
  const className = ELEMENT_CLASSES[name];
  const type = className ? `${typeOf(member)} | ${className}` : typeOf(member);
  const data = className ? `ElementData<${typeOf(member)}, ${className}>` : type;
  const getter = `get${capitalized(name)}Configuration${member.repeats ? 's' : ''}`;
  const returned = member.repeats ? `${data}[]` : `${data} | null`;
  const tag = `\`<${name}>\``;
  const [reads, writes] = member.repeats
    ? [`Returns the settings of each ${tag}.`, `Adds one ${tag}`]
    : [`Returns the settings of ${tag}, or null if there is none.`, `Sets ${tag}`];
  return [
    [`${getter}(): ${returned} { return this.read('${name}') as ${returned}; }`, reads],
    [`add${capitalized(name)}(settings: ${type}): void { this.write('${name}', settings); }`, `${writes}.`],
    [`${name}(settings: ${type}): this { this.write('${name}', settings); return this; }`, `${writes}, ${CHAINS}.`],
  ];
}

function withSynonym(method) {
  const [code] = method;
  const [name] = /^\w+/.exec(code);
  return name in SYNONYMS ? [method, [code.replace(name, SYNONYMS[name]), `The same as \`${name}()\`.`]] : [method];
}

function methodsOf(definition, writtenByHand = []) {
  return membersOf(definition)
    .filter((member) => !writtenByHand.includes(member.name))
    .flatMap((member) =>
      (member.isElement ? elementMethods : attributeMethods)(member)
        .flatMap(withSynonym)
        .map(([code, lead]) => `${commentOn(member, lead)}  ${code}\n`),
    )
    .join('');
}

const CLASS_COMMENT = '/** A getter, a setter and a fluent form for each setting. */';

function accessorsClass(className, definition, writtenByHand) {
  return `${CLASS_COMMENT}
export abstract class ${className} {
  protected abstract read(name: string): unknown;
  protected abstract write(name: string, value: unknown): void;
${methodsOf(definition, writtenByHand)}}
`;
}

function elementAccessorsClass(className, definition) {
  return `${CLASS_COMMENT}\nexport abstract class ${className} extends ElementConfiguration {\n${methodsOf(definition)}}\n`;
}

/** The choices of an attribute, under the names of Java's constants. */
function constants([name, { description, enum: choices }]) {
  const members = choices.map((choice) => {
    if (!(choice in MEANINGS)) throw new Error(`Say in MEANINGS what ${choice} of ${name} does.`);
    return `\n  /** ${MEANINGS[choice]} */\n  ${choice.toUpperCase().replace('-', '_')}: '${choice}'`;
  });
  return `/** ${description} */\nexport const ${name} = Object.freeze({ ${members.join(', ')} });\n`;
}

/** ajv's validator as plain code: importing ajv and compiling the schema would cost every start about 100 ms. */
function validator() {
  // With the `u` flag, a pattern can overflow the stack of V8's matcher on a long value.
  const options = { allErrors: true, messages: false, inlineRefs: false, unicodeRegExp: false };
  const ajv = new Ajv({ ...options, code: { source: true, esm: true } });
  const withoutProse = (name, value) => (name === 'description' && typeof value === 'string' ? undefined : value);
  ajv.addSchema(JSON.parse(JSON.stringify(schema, withoutProse)), 'ehcache');
  const code = standaloneCode(ajv, { checkManager: 'ehcache', checkCache: 'ehcache#/definitions/cache' });
  // ajv copies all the errors so far for each element that has more, which takes quadratic time.
  const appending = code
    .replaceAll('vErrors.concat(', 'append(vErrors, ')
    // The only least length is 1, so code points need no counting, and ajv is not needed at run time.
    .replace('require("ajv/dist/runtime/ucs2length").default', '(text) => text.length')
    // A sixth of the code, and nothing reads it.
    .replace(/schemaPath:"[^"]*",/g, '')
    .replace(
      /if\(vErrors === null\)\{vErrors = \[(err\d+)\];\}else \{vErrors\.push\(\1\);\}/g,
      '(vErrors ??= []).push($1);',
    );
  const append = 'function append(list, more) { for (const each of more) list.push(each); return list; }';
  return `// @ts-nocheck\n${appending}\n${append}\n`;
}

export function generateSettings(folder) {
  const definitions = [['manager', schema], ...elements];
  const files = {
    'settings.ts': definitions.map(([name, definition]) => settingsInterface(name, definition)).join('\n'),
    'accessors.ts': [
      `import type { EvictionPolicy } from '../../core/plug-ins';`,
      `import type { ElementData } from '../elements/element-configuration';`,
      ...Object.values(ELEMENT_CLASSES).map((name) => `import type { ${name} } from '../elements/${fileOf(name)}';`),
      `import { type MemoryUnit, type MemoryUnitName, sizeFrom } from '../memory-unit';`,
      `import type { ${elements.map(([name]) => settingsType(name)).join(', ')} } from './settings';`,
      accessorsClass('ManagerAccessors', schema, ['diskStore', 'defaultCache', 'cache']),
      accessorsClass('CacheAccessors', cache),
    ].join('\n'),
    'element-accessors.ts': [
      `import { ElementConfiguration } from '../elements/element-configuration';`,
      `import type { FactorySettings } from './settings';`,
      elementAccessorsClass('PersistenceAccessors', persistence),
      elementAccessorsClass('CacheWriterAccessors', cacheWriter),
    ].join('\n'),
    'choices.ts': Object.entries(CHOICES).map(constants).join('\n'),
    'schema.ts': `export const schema: unknown = ${JSON.stringify(schema)};\n`,
    'validator.ts': validator(),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), HEADER + text);
}
