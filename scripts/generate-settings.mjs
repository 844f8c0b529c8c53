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

const capitalized = (name) => name[0].toUpperCase() + name.slice(1);
const fileOf = (className) => className.replace(/\B[A-Z]/g, '-$&').toLowerCase();
const settingsType = (definitionName) => `${capitalized(definitionName)}Settings`;

function typeOf(member) {
  if (member.isSize) return 'number | string';
  if (member.target) return settingsType(member.target);
  if (member.enum) return member.enum.map((value) => `'${value}'`).join(' | ');
  return member.type === 'integer' ? 'number' : member.type;
}

function commentOn(member) {
  const notes = { live: ' May change while running.', inert: ' Accepted, with no effect here.' };
  return `  /** ${member.description}${notes[member.$comment] ?? ''} */\n`;
}

function settingsInterface(name, definition) {
  const fields = membersOf(definition).map(
    (member) =>
      `${commentOn(member)}  '${member.name}'${member.required ? '' : '?'}: ${typeOf(member)}${member.repeats ? '[]' : ''};\n`,
  );
  return `/** ${definition.description} */\nexport interface ${settingsType(name)} {\n${fields.join('')}}\n`;
}

/** Ehcache's getter, setter and fluent form of an attribute. */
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
    ...getters.map(
      (verb) => `${verb}${capitalized(name)}(): ${returned} { return this.read('${name}') as ${returned}; }`,
    ),
    `set${capitalized(name)}(${parameters}): void { ${write} }`,
    `${name}(${parameters}): this { ${write} return this; }`,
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
  return [
    `${getter}(): ${returned} { return this.read('${name}') as ${returned}; }`,
    `add${capitalized(name)}(settings: ${type}): void { this.write('${name}', settings); }`,
    `${name}(settings: ${type}): this { this.write('${name}', settings); return this; }`,
  ];
}

function withSynonym(method) {
  const [name] = /^\w+/.exec(method);
  return name in SYNONYMS ? [method, method.replace(name, SYNONYMS[name])] : [method];
}

function methodsOf(definition, writtenByHand = []) {
  return membersOf(definition)
    .filter((member) => !writtenByHand.includes(member.name))
    .flatMap((member) =>
      (member.isElement ? elementMethods : attributeMethods)(member)
        .flatMap(withSynonym)
        .map((text) => `${commentOn(member)}  ${text}\n`),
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
  const members = choices.map((choice) => `${choice.toUpperCase().replace('-', '_')}: '${choice}'`);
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
