// Writes src/cache/generated: the methods that only hand an operation over, and the interface `AsyncEhcache`. Which part
// serves an operation is in operation-table.ts. Its signatures and comment are in ehcache.ts or services.ts.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import ts from 'typescript';

const HEADER = '// Generated from src/cache/operation-table.ts by scripts/generate-forwarders.mjs. Do not edit.\n';
const INTERFACES = { 'ehcache.ts': ['CacheControls', 'Ehcache'], 'services.ts': ['CacheServices'] };
/** `Decorator` has this one. */
const NOT_FORWARDED = 'getName';

/** None of the table's functions is called here, so it needs none of its imports. */
function readTable(folder) {
  const source = readFileSync(join(folder, 'operation-table.ts'), 'utf8');
  const { outputText } = ts.transpileModule(source, { compilerOptions: { module: 'commonjs' } });
  const exports = {};
  new Function('exports', 'require', outputText)(exports, () => ({}));
  return exports.OPERATIONS;
}

/** The signatures of each method, and the module of each type that they may name, as seen from `generated/`. */
function readInterfaces(folder) {
  const [signatures, modules] = [new Map(), new Map()];
  for (const [file, interfaces] of Object.entries(INTERFACES)) {
    const tree = ts.createSourceFile(file, readFileSync(join(folder, file), 'utf8'), ts.ScriptTarget.Latest, true);
    for (const statement of tree.statements) {
      if (ts.isImportDeclaration(statement)) {
        const module = posix.join('..', statement.moduleSpecifier.text);
        for (const { name } of statement.importClause.namedBindings.elements) modules.set(name.text, module);
      } else modules.set(statement.name.text, `../${file.slice(0, -3)}`);
      for (const member of interfaces.includes(statement.name?.text) ? statement.members : []) {
        const name = member.name.getText();
        signatures.set(name, [...(signatures.get(name) ?? []), signatureOf(member, statement.name.text)]);
      }
    }
  }
  return { signatures, modules };
}

function signatureOf({ jsDoc, typeParameters, parameters, type }, declaredIn) {
  const listed = (nodes) => nodes.map((node) => node.getText()).join(', ');
  return {
    declaredIn,
    comment: jsDoc ? `  ${jsDoc.at(-1).getText()}\n` : '',
    head: `${typeParameters ? `<${listed(typeParameters)}>` : ''}(${listed(parameters)})`,
    returns: type.getText(),
    names: parameters.map(({ dotDotDotToken, name }) => `${dotDotDotToken ? '...' : ''}${name.text}`),
  };
}

function declarations({ name, waits, signatures }, isAsync) {
  const promised = (type) => (isAsync && waits === 'if async' ? `Promise<${type}>` : type);
  return signatures.map(({ comment, head, returns }) => `${comment}  ${name}${head}: ${promised(returns)};\n`).join('');
}

/**
 * The overloads, and an implementation whose `body` is given its list of arguments. That of a decorator passes on just
 * what it got, since a user's override may count its arguments. A cache's names them, which costs a hit nothing.
 */
function method(operation, { isAsync = false, passesAll = false }, body) {
  const { name, waits, signatures } = operation;
  const longest = signatures.map(({ names }) => names).reduce((a, b) => (b.length > a.length ? b : a));
  const names = passesAll ? ['...args'] : longest;
  const parameters = names.map((each) => (each.startsWith('...') ? `${each}: any[]` : `${each}?: any`));
  const statement = body(
    names.map((each) => (each.startsWith('...') ? `...(${each.slice(3)} as [any])` : each)).join(', '),
  );
  const guarded = waits === 'always' ? `try { ${statement} } catch (error) { return rejection(error); }` : statement;
  const [modifier, returns] = isAsync && waits === 'if async' ? ['async ', 'Promise<unknown>'] : ['', 'unknown'];
  return `${declarations(operation, isAsync)}  ${modifier}${name}(${parameters.join(', ')}): ${returns} {\n    ${guarded}\n  }\n`;
}

function toPart({ name, part, waits, afterError }, args, isAsync) {
  const call = `router.parts.${part}.${name}(${args})`;
  if (afterError === undefined) return `return ${call};`;
  const guarded = `router.guarded('${name}', [${args}], ${waits === 'always' || (isAsync && waits === 'if async')})`;
  return `return router.errors.handler === null ? ${call} : ${guarded};`;
}

function toUnderlying({ name, signatures }, args) {
  const call = `(this.underlyingCache as any).${name}(${args})`;
  return signatures[0].returns === 'this' ? `${call}; return this;` : `return ${call};`;
}

const isServedByPart = ({ part }) => part !== 'cache' && part !== 'plugIns';

function cacheMethods(operations) {
  const methods = operations
    .filter(({ part }) => part !== 'cache')
    .map((operation) =>
      method(operation, {}, (args) =>
        isServedByPart(operation)
          ? `const router = this.#router; ${toPart(operation, args, false)}`
          : `return this.#plugIns.${operation.name}(${args});`,
      ),
    );
  return `/** The operations of a \`Cache\`. */
export abstract class CacheMethods<K, V> {
  readonly #router: Router;
  readonly #plugIns: PlugIns;

  /** @internal */
  constructor(router: Router, plugIns: PlugIns) {
    this.#router = router;
    this.#plugIns = plugIns;
  }

${methods.join('\n')}}
`;
}

function decoratorMethods(operations) {
  const methods = operations.map((operation) =>
    operation.part === 'loads'
      ? method(operation, {}, (args) => `return this[EXTENSION_POINT]().loads.${operation.name}(${args});`)
      : method(operation, { passesAll: true }, (args) => toUnderlying(operation, args)),
  );
  return `/** The operations of a synchronous decorator. Those that load go through its own \`get\` and \`put\`. */
export abstract class DecoratorMethods<K, V> extends Decorator<K, V> {
  /** @internal */
  abstract [EXTENSION_POINT](): ExtensionPoint;

${methods.join('\n')}}
`;
}

function asyncCacheMethods(operations) {
  const methods = operations.map((operation) =>
    method(operation, { isAsync: true, passesAll: true }, (args) => {
      if (!isServedByPart(operation)) return toUnderlying(operation, args);
      const clustered = toPart(operation, args, true).replace(/router\.parts\.\w+/, '($& as any)');
      return `const router = this.#router; if (router === undefined) ${toUnderlying(operation, args)} ${clustered}`;
    }),
  );
  return `/** The operations of an asynchronous cache. */
export abstract class AsyncCacheMethods<K, V> extends Decorator<K, V> {
  /** Only a clustered cache has one. Any other hands every operation to the cache beneath. */
  readonly #router: Router | undefined;

  /** @internal */
  constructor(underlyingCache: Ehcache<K, V>, name: string | undefined, router: Router | undefined) {
    super(underlyingCache, name);
    this.#router = router;
  }

${methods.join('\n')}}
`;
}

function asyncInterface(operations) {
  const methods = operations
    .filter(({ signatures }) => signatures[0].declaredIn === 'Ehcache')
    .map((operation) => declarations(operation, true));
  return `/**
 * The operations of \`Ehcache\` as promises, for caches that may have to wait. Each means what it means there. Over a
 * local cache a write has taken effect when the call returns, before its promise is awaited.
 */
export interface AsyncEhcache<K = unknown, V = unknown> extends CacheControls<K, V>, CacheServices<K, V>, AsyncIterable<[K, V]> {
${methods.join('')}}
`;
}

const VALUES = {
  rejection: '../../core/maybe-promise',
  Decorator: '../decorator',
  EXTENSION_POINT: '../extension-point',
};
const TYPES = { Router: '../router', PlugIns: '../api/plug-ins', ExtensionPoint: '../extension-point' };

function withImports(code, modules) {
  const words = new Set(code.replace(/\/\*\*[^]*?\*\//g, '').match(/\w+/g));
  const imports = (entries, kind) =>
    entries
      .filter(([name]) => words.has(name))
      .map(([name, module]) => `import ${kind}{ ${name} } from '${module}';\n`);
  const lines = [...imports(Object.entries(VALUES), ''), ...imports([...modules, ...Object.entries(TYPES)], 'type ')];
  return `${lines.join('')}\n${code}`;
}

/** `folder` is src/cache. */
export function generateForwarders(folder) {
  const { signatures, modules } = readInterfaces(folder);
  const operations = Object.entries(readTable(folder)).map(([name, row]) => {
    if (!signatures.has(name)) throw new Error(`The operation ${name} has no signature in ehcache.ts or services.ts.`);
    return { ...row, name, signatures: signatures.get(name) };
  });
  const forwarded = operations.filter(({ name }) => name !== NOT_FORWARDED);
  const files = {
    'cache-methods.ts': cacheMethods(operations),
    'decorator-methods.ts': decoratorMethods(forwarded),
    'async-cache-methods.ts': asyncCacheMethods(forwarded),
    'async-ehcache.ts': asyncInterface(operations),
  };
  for (const [name, code] of Object.entries(files))
    writeFileSync(join(folder, 'generated', name), HEADER + withImports(code, modules));
}
