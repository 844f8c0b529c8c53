import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { ConfigurationFactory } from 'ehcache-ts';
import { errorOf, recordingLogger, scratchDirectory, setEnvironment, workIn } from '../support/index.mjs';

function parse(source, options) {
  const logger = recordingLogger();
  const configuration = ConfigurationFactory.parseConfiguration(source, { logger, ...options });
  return { configuration, warnings: logger.warnings, cache: [...configuration.getCacheConfigurations().values()][0] };
}

const withCache = (attributes, children = '') => `<ehcache><cache name="c" ${attributes}>${children}</cache></ehcache>`;
const named = (name, encoding) =>
  `${encoding ? `<?xml version="1.0" encoding="${encoding}"?>` : ''}<ehcache><cache name="${name}" maxEntriesLocalHeap="7"/></ehcache>`;

describe('reading a configuration', () => {
  describe('in the encoding that it was saved in', () => {
    const utf16 = (text) => Buffer.from(text, 'utf16le');
    const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);
    const cases = {
      'UTF-8 with a byte-order mark': [Buffer.from(`\ufeff${named('café', 'UTF-8')}`), 'café'],
      'UTF-16LE with a mark': [utf16(`\ufeff${named('café', 'UTF-16')}`), 'café'],
      'UTF-16BE with a mark': [utf16(`\ufeff${named('café')}`).swap16(), 'café'],
      'UTF-16 with no mark, declared as UTF-8': [utf16(named('café', 'UTF-8')), 'café'],
      'UTF-32': [utf32(`\ufeff${named('café')}`), 'café'],
      'UTF-8 declared as UTF-16': [Buffer.from(named('café', 'UTF-16')), 'café'],
      'UTF-8 declared as Latin-1': [Buffer.from(named('café', 'ISO-8859-1')), 'café'],
      'Latin-1': [Buffer.from(named('café', 'ISO-8859-1'), 'latin1'), 'café'],
      "windows-1252 under Java's name": [Buffer.from(named('\x80', 'Cp1252'), 'latin1'), '€'],
      'GBK that happens to be valid UTF-8': [Buffer.from(named('\xc4\xbf\xc2\xbc', 'GBK'), 'latin1'), '目录'],
      "Shift JIS under Java's name": [Buffer.from(named('\x82\xa0', 'MS932'), 'latin1'), 'あ'],
      'undeclared bytes in a comment': [Buffer.from(`<!-- \xbb\xba\xb4\xe6 -->${named('c')}`, 'latin1'), 'c'],
    };
    for (const [title, [bytes, name]] of Object.entries(cases))
      it(title, () => expect(parse(bytes).cache.getName()).to.equal(name));

    it('refuses to guess at undeclared bytes in a value', () => {
      expect(() => parse(Buffer.from(named('café'), 'latin1'))).to.throw(
        /line 1.*not valid utf-8.*declare its encoding/,
      );
    });
  });

  describe('as people type it', () => {
    it('warns of a tag that has lost its "<"', () => {
      const { warnings } = parse(named('c').replace('<cache', 'cache name="b" maxEntriesLocalHeap="1"/>\n<cache'));
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include('the text "cache name…" inside <ehcache> is ignored');
    });

    const cases = {
      'blank lines before the declaration': `\r\n\r\n  ${named('c', 'UTF-8')}`,
      'a document type': `<!DOCTYPE xml>${named('c')}`,
      'an external DTD, which is not read': `<!DOCTYPE ehcache SYSTEM "missing.dtd">${named('c')}`,
      'an undeclared prefix': named('c').replace('<ehcache', '<ehcache xsi:noNamespaceSchemaLocation="ehcache.xsd"'),
      'prefixed elements': '<e:ehcache xmlns:e="x"><e:cache name="c" maxEntriesLocalHeap="7"/></e:ehcache>',
      'any letter case': '<EHCACHE><Cache NAME="c" maxentrieslocalheap="7"/></EHCACHE>',
      'spaces round numbers and signs': withCache("maxEntriesLocalHeap = ' +7\n'"),
      'stray text': withCache('maxElementsInMemory="7"', 'it\'s > 3 "so <![CDATA[<x>]]> <?pi?>'),
      'markup in comments': `<!-- <cache & "--><ehcache><!-- <a> ' &x; --><cache name="c" maxEntriesLocalHeap="7"/></ehcache>`,
      'an empty class': withCache('maxEntriesLocalHeap="7"', '<bootstrapCacheLoaderFactory class="" properties=""/>'),
      'attributes of early releases': withCache(
        'maxEntriesLocalHeap="7" statistics="true"',
        '<terracotta clustered="false" valueMode="identity" coherent="true" storageStrategy="dcv2"/>',
      ),
      'foreign XML for Terracotta': named('c').replace(
        '<cache',
        '<terracottaConfig><tc-config><servers a="b"><x/></servers></tc-config></terracottaConfig><cache',
      ),
      'internal entities': `<!DOCTYPE e [<!ENTITY n "7"><!ENTITY c '<cache name="c" maxEntriesLocalHeap="&n;"/>'>]><ehcache>&c;</ehcache>`,
      'padding at the end': `${named('c')}\r\n\x1a`,
      JSON: '{ "$schema": "x", "cache": [{ "name": "c", "maxEntriesLocalHeap": 7 }] }',
      'JSON under its root, with text for numbers':
        '{ "ehcache": { "cache": { "name": "c", "maxElementsInMemory": "7" } } }',
    };
    for (const [title, text] of Object.entries(cases)) {
      it(title, () => {
        const { cache, warnings } = parse(text);
        expect([cache.getName(), cache.getMaxEntriesLocalHeap(), warnings]).to.eql(['c', 7, []]);
      });
    }

    it('reads line breaks in a value as spaces, and references as characters', () => {
      expect(parse(named('a\r\n\tb&#10;&#x41;&amp;lt;>')).cache.getName()).to.equal('a  b\nA&lt;>');
    });

    it('reads choices and booleans in any case', () => {
      const { cache } = parse(
        withCache(
          'maxEntriesLocalHeap="1" memoryStoreEvictionPolicy="lfu" eternal=" TRUE"',
          '<persistence strategy="LOCALTEMPSWAP"/>',
        ),
      );
      expect([cache.getMemoryStoreEvictionPolicy(), cache.isEternal(), cache.isOverflowToDisk()]).to.eql([
        'LFU',
        true,
        true,
      ]);
    });

    it('reads sizes', () => {
      const sizes = {
        '10MB': 10 * 2 ** 20,
        '1.5G': 1.5 * 2 ** 30,
        ' 2 k ': 2048,
        100: 100,
        '64b': 64,
        '1GiB': 2 ** 30,
      };
      for (const [text, bytes] of Object.entries(sizes)) {
        expect(parse(withCache(`maxBytesLocalHeap="${text}"`)).cache.getMaxBytesLocalHeap(), text).to.equal(bytes);
      }
      const pooled = '<ehcache maxBytesLocalHeap="1000"><cache name="c" maxBytesLocalHeap="25%"/></ehcache>';
      expect(parse(pooled).cache.getMaxBytesLocalHeap()).to.equal(250);
    });

    it('gives declared caches nothing from the default cache', () => {
      const { cache } = parse(
        named('c').replace('<cache', '<defaultCache name="d" maxBytesLocalHeap="1M" timeToLiveSeconds="9"/><cache'),
      );
      expect(cache.getTimeToLiveSeconds()).to.equal(0);
    });
  });

  describe('warns and carries on', () => {
    const cases = [
      [
        'maxEntriesLocalHeap="1" memoryStoreEvictionPolicy="LUR"',
        'getMemoryStoreEvictionPolicy',
        'LRU',
        /"LUR".*LRU is used/,
      ],
      ['maxEntriesLocalHeap="010"', 'getMaxEntriesLocalHeap', 10, /leading zero.*decimal 10/],
      ['maxEntriesLocalHeap="1" maxElementsInMemory="2"', 'getMaxEntriesLocalHeap', 2, /same setting/],
      [
        'maxEntriesLocalHeap="1" eternal="true" timeToLiveSeconds="5"',
        'getTimeToLiveSeconds',
        0,
        /eternal.*timeToLiveSeconds/,
      ],
      ['maxEntriesLocalHeap="1" transactionalMode="xa"', 'isCopyOnWrite', true, /runs as "local"/],
    ];
    for (const [attributes, getter, value, warning] of cases) {
      it(attributes, () => {
        const { cache, warnings } = parse(withCache(attributes));
        expect(cache[getter]()).to.equal(value);
        expect(warnings).to.have.lengthOf(1);
        expect(warnings[0])
          .to.match(/^line 1: cache "c": /)
          .and.match(warning);
      });
    }

    for (const path of ['E:\\tmp\\ehcache', 'd:/cache', '${not.set}/cache', 'ehcache.disk.store.dir']) {
      it(`uses the default directory for ${path}`, () => {
        const { configuration, warnings } = parse(`<ehcache><diskStore path="${path}"/></ehcache>`);
        const diskStore = configuration.getDiskStoreConfiguration();
        expect([diskStore.getOriginalPath(), diskStore.getPath(), warnings.length]).to.eql([path, tmpdir(), 1]);
      });
    }
  });

  describe('tokens', () => {
    const size = (text, properties) =>
      parse(withCache(`maxEntriesLocalHeap="${text}"`), { properties }).cache.getMaxEntriesLocalHeap();

    it('come from the option, then the environment as written, then in capitals, then the default', () => {
      expect(size('${heap.size:-1}')).to.equal(1);
      setEnvironment('HEAP_SIZE', '2');
      expect(size('${heap.size:-1}')).to.equal(2);
      setEnvironment('heap.size', '3');
      expect(size('${heap.size}')).to.equal(3);
      expect(size('${heap.size}', { 'heap.size': 4 })).to.equal(4);
    });

    it('stay text', () => {
      const name = 'x" eternal="true"/><cache name="${y}&amp;$&';
      const { cache } = parse(named('${name}'), { properties: { name, y: 'no' } });
      expect([cache.getName(), cache.isEternal()]).to.eql([name, false]);
    });

    it('are not found on prototypes', () => expect(() => size('${constructor}')).to.throw('which is not set'));

    it("stand for Java's directories in the disk path", () => {
      const path = (text) =>
        parse(`<ehcache><diskStore path="${text}"/></ehcache>`).configuration.getDiskStoreConfiguration().getPath();
      expect(path('java.io.tmpdir\\a/b')).to.equal(join(tmpdir(), 'a/b'));
      expect(path('${user.home}/a')).to.equal(join(homedir(), 'a'));
      expect(path('user.dir')).to.equal(process.cwd());
      expect(path('user.directory')).to.equal(join(process.cwd(), 'user.directory'));
    });
  });

  describe('finding the file', () => {
    let outside, project;
    beforeEach(() => {
      outside = scratchDirectory();
      project = join(outside, 'project');
      mkdirSync(join(project, 'src'), { recursive: true });
      writeFileSync(join(project, 'package.json'), '{}');
      writeFileSync(join(outside, 'ehcache.xml'), named('outside'));
      setEnvironment('EHCACHE_CONFIG', undefined);
      workIn(join(project, 'src'));
    });

    it('looks upward to the project root', () => {
      writeFileSync(join(project, 'ehcache.xml'), named('root'));
      expect(parse().cache.getName()).to.equal('root');
    });

    for (const [name, text] of [
      ['package.json', '{ "workspaces": ["project"] }'],
      ['pnpm-workspace.yaml', 'packages: [project]'],
    ]) {
      it(`goes on to the root of a workspace that ${name} declares, and takes the nearest`, () => {
        writeFileSync(join(outside, name), text);
        expect(parse().cache.getName()).to.equal('outside');
        writeFileSync(join(project, 'ehcache.xml'), named('own'));
        expect(parse().cache.getName()).to.equal('own');
      });
    }

    it('does not leave a repository for a workspace around it', () => {
      writeFileSync(join(outside, 'pnpm-workspace.yaml'), '');
      mkdirSync(join(project, '.git'));
      expect(parse().configuration.getCacheConfigurations()).to.be.empty;
    });

    it('takes no folder that anyone may write to for a workspace', () => {
      writeFileSync(join(outside, 'pnpm-workspace.yaml'), '');
      chmodSync(outside, 0o1777);
      expect(parse().configuration.getCacheConfigurations()).to.be.empty;
    });

    for (const text of ['{}', 'not JSON', 'null']) {
      it(`names a file that it passed over, higher in a repository whose package.json is ${text}`, () => {
        writeFileSync(join(outside, 'package.json'), text);
        mkdirSync(join(outside, '.git'));
        expect(parse().warnings[0]).to.include(`${join(outside, 'ehcache.xml')} is outside this project`);
      });
    }

    it('prefers EHCACHE_CONFIG, and takes paths and URLs', () => {
      const file = join(outside, 'ehcache.xml');
      setEnvironment('EHCACHE_CONFIG', file);
      for (const source of [undefined, '../../ehcache.xml', pathToFileURL(file), pathToFileURL(file).href]) {
        expect(parse(source).cache.getName()).to.equal('outside');
      }
    });

    it('falls back on the failsafe, with one warning that tells where it looked', () => {
      const { configuration, warnings } = parse();
      expect(warnings).to.have.lengthOf(1);
      expect(warnings[0])
        .to.include('ehcache-failsafe.xml')
        .and.include(`${join(project, 'src')}, ${project}.`);
      const defaults = configuration.getDefaultCacheConfiguration();
      expect([defaults.getMaxEntriesLocalHeap(), defaults.getMaxEntriesLocalDisk()]).to.eql([10_000, 10_000_000]);
      expect([defaults.getTimeToLiveSeconds(), defaults.getTimeToIdleSeconds()]).to.eql([120, 120]);
      expect([defaults.getMemoryStoreEvictionPolicy(), defaults.getPersistenceConfiguration().strategy]).to.eql([
        'LRU',
        'localTempSwap',
      ]);
      expect(configuration.getDiskStoreConfiguration().getPath()).to.equal(tmpdir());
    });

    it('refuses a named file that is missing, and an address', () => {
      expect(errorOf(() => parse('nope.xml'))).to.include({
        name: 'InvalidConfigurationException',
        file: join(project, 'src/nope.xml'),
      });
      setEnvironment('EHCACHE_CONFIG', 'nope.xml');
      expect(() => parse()).to.throw('named by EHCACHE_CONFIG does not exist');
      expect(() => parse('http://127.0.0.1/ehcache.xml')).to.throw('never from a http: address');
    });
  });
});

describe('habits from other tools', () => {
  it('takes a token as the default of another', () => {
    const xml = withCache('maxEntriesLocalHeap="${a:-${b:-5}}"');
    const sizes = [{}, { b: 6 }, { a: 7, b: 6 }].map((properties) =>
      parse(xml, { properties }).cache.getMaxEntriesLocalHeap(),
    );
    expect(sizes).to.eql([5, 6, 7]);
  });

  it("shows how to write Spring's default", () => {
    expect(errorOf(() => parse(withCache('maxEntriesLocalHeap="${size:100}"'))).message).to.include('${size:-100}');
  });

  it('warns of a path that is written as text', () => {
    expect(parse('<ehcache><diskStore>/data</diskStore></ehcache>').warnings.join()).to.include('<diskStore path=');
  });
});
