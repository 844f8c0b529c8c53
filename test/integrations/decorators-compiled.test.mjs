import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { cacheKey } from 'ehcache-ts/decorators';
import ts from 'typescript';
import { errorOf, ROOT, runNode, scratchDirectory, startManager } from '../support/index.mjs';
import { cachesXml, contentsOf, useManager } from './decorators/support.mjs';

const FIXTURE = join(ROOT, 'test/integrations/decorators/services.ts');
const EXAMPLE = join(ROOT, 'examples/decorators/users.ts');
const IMPORT = "import { Cacheable, CacheConfig } from 'ehcache-ts/decorators';";

const compile = (source, options) =>
  ts.transpileModule(source, { compilerOptions: { module: 'commonjs', target: 'es2022', ...options } }).outputText;

function evaluate(code) {
  const exports = {};
  new Function('exports', 'require', code)(exports, createRequire(import.meta.url));
  return exports;
}

for (const experimentalDecorators of [false, true]) {
  for (const target of ['es2022', 'es2016']) {
    describe(`${experimentalDecorators ? 'experimental' : 'standard'} decorators, compiled to ${target}`, () => {
      const options = { experimentalDecorators, target };
      const run = (source) => evaluate(compile(`${IMPORT} ${source}`, options));
      let code, Users, Admins, Retrying, Notes;
      before(() => (code = compile(readFileSync(FIXTURE, 'utf8'), options)));
      beforeEach(() => ({ Users, Admins, Retrying, Notes } = evaluate(code)));

      it('keep a synchronous method synchronous, with its name and length', async () => {
        const { a } = useManager();
        const users = new Users();
        expect([users.name(1), users.name(1)]).to.eql(['user 1, run 1', 'user 1, run 1']);
        expect([users.name(1, '!'), await a.getValue(cacheKey(1, '!'))]).to.eql(['user 1!, run 2', 'user 1!, run 2']);
        expect([users.name.name, users.name.length]).to.eql(['name', 1]);
        expect(users.later([1])).to.be.an('array');
      });

      it('give a promise when the very first call of an async method is a hit', async () => {
        const { b } = useManager();
        await b.put('acme:1', 'by hand');
        const users = new Users();
        const result = users.find(1);
        expect([result instanceof Promise, await result, users.runs]).to.eql([true, 'by hand', 0]);
      });

      it('merge the calls of a method that returns a promise', async () => {
        useManager();
        const users = new Users();
        expect(await Promise.all([users.plain(1), users.plain(1)])).to.eql([2, 2]);
        expect(await users.plain(1).then((value) => [value, users.runs])).to.eql([2, 1]);
      });

      it('stack, and combine in @Caching', async () => {
        const { a, b } = useManager();
        const users = new Users();
        [1, 2, 3].forEach((id) => users.name(id));
        expect(await users.save({ id: 1, name: 'Grace' })).to.equal(true);
        users.create('Kay');
        expect(await a.getKeys()).to.eql([2]);
        expect(await contentsOf(b)).to.eql({ 'acme:1': { id: 1, name: 'Grace' }, 'acme:7': { id: 7, name: 'Kay' } });
      });

      it('cache a static method', async () => {
        const { a } = useManager();
        expect([Users.count(1), Admins.count(1), await contentsOf(a)]).to.eql([2, 2, { 'static 1': 2 }]);
      });

      it('give each method the settings of the class that declares it', async () => {
        const { a, b } = useManager();
        const admins = new Admins();
        admins.name(1);
        admins.role(2);
        expect([await a.getKeys(), await b.getKeys()]).to.eql([[1], [['role', 2, false]]]);
      });

      it('let an override call the cached method that it overrides', async () => {
        const { b } = useManager();
        expect((await new Retrying().find(1)).name).to.equal('Grace');
        expect(await contentsOf(b)).to.eql({ 'acme:1': { id: 1, name: 'Grace' } });
      });

      it("give a base class without settings its subclass's, and each instance its own manager", async () => {
        const [one, two] = [new Notes(startManager(cachesXml())), new Notes(startManager(cachesXml()))];
        const keys = () => [one, two].map(({ manager }) => manager.requireCache('a').getKeys());
        ['x', 'y'].forEach((id) => one.byId(id));
        two.byId('z');
        one.remove('x');
        expect(keys()).to.eql([['y'], ['z']]);
        two.clear();
        expect(keys()).to.eql([['y'], []]);
        expect(errorOf(() => one.text('x'))).to.equal(errorOf(() => one.text('x')));
      });

      it('refuse what is not a method', () => {
        const refusals = {
          'class A { @Cacheable("a") x = () => 1 }': 'only a method, and not the field x',
          'class A { @Cacheable("a") get x() { return 1 } }': 'only a method, and not the getter x',
          'class A { @Cacheable("a") *x() {} }': 'The generator x cannot be cached',
          '@Cacheable("a") class A {}': 'not the class A. Use @CacheConfig',
          'class A { @CacheConfig("a") x() {} }': '@CacheConfig can decorate only a class',
          'class A { @Cacheable x() {} }': '@Cacheable needs parentheses',
          '@CacheConfig class A {}': '@CacheConfig needs parentheses',
        };
        for (const [source, message] of Object.entries(refusals)) expect(() => run(source), source).to.throw(message);
      });

      if (experimentalDecorators) return;
      it('cache a private method', async () => {
        const { a } = useManager();
        const { A } = run(
          '@CacheConfig("a") export class A { @Cacheable() #x(n) { return -n } y() { return this.#x(1) } }',
        );
        expect([new A().y(), await contentsOf(a)]).to.eql([-1, { 1: -1 }]);
      });
    });
  }
}

describe('decorators beside those of NestJS', () => {
  it('keep their metadata in either order, and know a promise from the declared type', async () => {
    const source = `import 'reflect-metadata'; import { SetMetadata } from '@nestjs/common'; ${IMPORT}
      const manager = new CacheManager('${cachesXml()}');
      class A {
        @SetMetadata('above', 1) @Cacheable('a', { cacheManager: manager }) @SetMetadata('below', 2)
        x(id: number): Promise<string> { return Promise.resolve('run'); }
      }
      manager.requireCache('a').put(1, 'by hand');
      new A().x(1).then((value) => console.log(value, ...['above', 'below'].map((key) => Reflect.getMetadata(key, A.prototype.x))));`;
    const code = compile(source, { experimentalDecorators: true, emitDecoratorMetadata: true });
    const script = `((exports, require) => { ${code} })({}, require('node:module').createRequire(${JSON.stringify(FIXTURE)}))`;
    const { stdout, stderr } = await runNode(script).ended;
    expect([stdout, stderr]).to.eql(['by hand 1 2\n', '']);
  });
});

describe('the example of decorators', () => {
  it('runs', async () => {
    const cwd = scratchDirectory();
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(ROOT, join(cwd, 'node_modules/ehcache-ts'));
    cpSync(join(EXAMPLE, '../ehcache.xml'), join(cwd, 'ehcache.xml'));
    writeFileSync(join(cwd, 'users.js'), compile(readFileSync(EXAMPLE, 'utf8')));
    const { stdout, stderr } = await promisify(execFile)(process.execPath, ['users.js'], { cwd });
    expect([stdout.split('\n'), stderr]).to.eql([
      ['1000 calls of find: 1 query', 'after save: Grace, 1 query', 'after remove: null, 2 queries', ''],
      '',
    ]);
  });
});
