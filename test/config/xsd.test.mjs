import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect } from 'chai';
import { ConfigurationFactory } from 'ehcache-ts';
import { membersOf, schema } from '../../scripts/schema.mjs';
import { xsd } from '../../scripts/xsd.mjs';
import { ehcache, projectWith } from '../cli/ehcache.mjs';
import { errorOf, recordingLogger, ROOT } from '../support/index.mjs';
import { describeWithXmllint, XSD, xsdErrorsIn, xsdErrorsInEach } from '../support/xmllint.mjs';

const inCache = (children) => `<ehcache><cache name="c" maxEntriesLocalHeap="1">${children}</cache></ehcache>`;
const cacheWith = (attributes) => `<ehcache><cache name="c" maxEntriesLocalHeap="1" ${attributes}/></ehcache>`;

function warningsOf(xml) {
  const logger = recordingLogger();
  ConfigurationFactory.parseConfiguration(xml, { logger, properties: { set: 'true' } });
  return logger.warnings;
}

function xmlFilesIn(directory) {
  return readdirSync(directory, { withFileTypes: true }).flatMap((entry) => {
    const path = join(directory, entry.name);
    if (!entry.isDirectory()) return path.endsWith('.xml') ? [path] : [];
    return entry.name === 'node_modules' || entry.name.startsWith('.') ? [] : xmlFilesIn(path);
  });
}

/** Each attribute at each place where it can stand, with a function that makes a document in which it has a value. */
function everyAttribute(definition = schema, tag = 'ehcache', wrap = (xml) => xml) {
  const members = membersOf(definition);
  const needed =
    definition === schema.definitions.cache
      ? { name: 'c', maxEntriesLocalHeap: 0 }
      : Object.fromEntries(members.filter((each) => each.required).map((each) => [each.name, each.enum?.[0] ?? 'a']));
  const element = (given, content = '') => {
    const attributes = Object.entries({ ...needed, ...given }).map(([name, value]) => ` ${name}="${value}"`);
    return wrap(`<${tag}${attributes.join('')}>${content}</${tag}>`);
  };
  return members.flatMap((member) => {
    if (!member.isElement) return [{ ...member, documentWith: (value) => element({ [member.name]: value }) }];
    if (member.target === undefined) return [];
    return everyAttribute(schema.definitions[member.target], member.name, (xml) => element({}, xml));
  });
}

describe('ehcache.xsd', () => {
  it('is what the schema says (run "npm run docs" after changing that)', () => {
    expect(readFileSync(XSD, 'utf8')).to.equal(xsd());
  });

  // By a pattern, since Are the Types Wrong wants types for an entry point that is named in full, unless it is JSON.
  it('is exported', () => {
    expect(new URL(import.meta.resolve('ehcache-ts/ehcache.xsd'))).to.eql(
      new URL('../../ehcache.xsd', import.meta.url),
    );
  });

  it('has help for each element and attribute, with its default, and offers each choice', () => {
    const text = readFileSync(XSD, 'utf8');
    const declarations = [...text.matchAll(/<xs:(?:element|attribute) name="(.*?)".*\n.*\n(.*)/g)];
    for (const [, name, help] of declarations) expect(help, name).to.match(/<xs:documentation>.{10,}</);
    for (const { name, default: fallback, enum: choices = [] } of everyAttribute()) {
      const help = declarations.filter((each) => each[1] === name).map((each) => each[2]);
      expect(help.join(), name).to.include(fallback === undefined ? 'documentation' : `Default: \`${fallback}\`.`);
      for (const choice of choices) expect(text).to.include(`<xs:enumeration value="${choice}"/>`);
    }
  });
});

describeWithXmllint('ehcache.xsd in a validator', () => {
  it('accepts the examples and the failsafe', () => {
    const files = [...xmlFilesIn(join(ROOT, 'examples')), join(ROOT, 'ehcache-failsafe.xml')];
    const ofEhcache2 = files.filter((file) => /<ehcache[\s>]/.test(readFileSync(file, 'utf8')));
    expect(ofEhcache2.length).to.be.above(10);
    for (const file of ofEhcache2) expect(xsdErrorsIn(readFileSync(file)), relative(ROOT, file)).to.eql([]);
  });

  it('accepts what init writes, with its example switched on too', async () => {
    const cwd = projectWith();
    await ehcache(cwd, ['init']);
    const xml = readFileSync(join(cwd, 'ehcache.xml'), 'utf8');
    const whole = xml.replace(/<!-- A cache that.*\n([^]*)-->/, '$1');
    expect(whole).not.to.equal(xml);
    expect([xml, whole].flatMap(xsdErrorsIn)).to.eql([]);
  });

  for (const [what, xml] of Object.entries({
    tokens: cacheWith('eternal="${set}" diskSpoolBufferSizeMB="1${a:-${b:-0}}" maxBytesLocalDisk="${gigabytes:-1}G"'),
    'older spellings': '<ehcache><cache name="c" maxElementsInMemory="1" maxMemoryOffHeap="1m"/></ehcache>',
    'children in any order': `<ehcache>
      <cache name="a" maxEntriesLocalHeap="1"><persistence strategy="none"/><pinning store="inCache"/></cache>
      <defaultCache maxEntriesLocalHeap="1"/>
      <cache name="b" maxEntriesLocalHeap="1"><pinning store="inCache"/><persistence strategy="none"/></cache>
      <diskStore path="cache"/>
    </ehcache>`,
    'stray text': inCache('one <pinning store="inCache"> two </pinning> three'),
    '<non-stop>': inCache('<terracotta><non-stop timeoutMillis="1"/></terracotta>'),
    'attributes of other namespaces': cacheWith('xmlns:team="urn:team" team:owner="shop" xml:lang="en"'),
    'anything in <tc-config>':
      '<ehcache><terracottaConfig><tc-config a="1"><b/></tc-config></terracottaConfig></ehcache>',
    "<tc-config> in Terracotta's namespace":
      '<ehcache><terracottaConfig><tc:tc-config xmlns:tc="urn:tc"/></terracottaConfig></ehcache>',
  })) {
    it(`accepts ${what}, as the reader does`, () => {
      expect([...warningsOf(xml), ...xsdErrorsIn(xml)]).to.eql([]);
    });
  }

  for (const [what, xml, complaint] of [
    ['a misspelt attribute', cacheWith('timeToLiveSecond="1"'), "'timeToLiveSecond' is not allowed"],
    ['a misspelt element', inCache('<persistance strategy="none"/>'), "'persistance': This element is not expected"],
    ['a misplaced element', inCache('<diskStore/>'), "'diskStore': This element is not expected"],
    ['a misspelt root', '<ehcahce/>', 'No matching global declaration'],
    ['a cache with no name', '<ehcache><cache maxEntriesLocalHeap="1"/></ehcache>', "'name' is required"],
    ['<persistence> with no strategy', inCache('<persistence/>'), "'strategy' is required"],
    ['<pinning> with no store', inCache('<pinning/>'), "'store' is required"],
    ['a search attribute with no name', inCache('<searchable><searchAttribute/></searchable>'), "'name' is required"],
    ['two caches of one name', inCache('</cache><cache name="c" maxEntriesLocalHeap="1">'), 'Duplicate'],
    ['a bad number', cacheWith('timeToLiveSeconds="ten"'), "attribute 'timeToLiveSeconds'"],
    ['a bad boolean', cacheWith('eternal="yes"'), "attribute 'eternal'"],
    ['a bad size', cacheWith('maxBytesLocalDisk="10 gigs"'), "attribute 'maxBytesLocalDisk'"],
  ]) {
    it(`refuses ${what}, as the reader does`, () => {
      expect(errorOf(() => warningsOf(xml)).name).to.equal('InvalidConfigurationException');
      expect(xsdErrorsIn(xml)[0]).to.include(complaint);
    });
  }

  describe('agrees with the reader on the values of every attribute', () => {
    const VALUES = [
      ...['', ' ', 'x', 'true', ' False ', 'TRUE', 'tr-ue', 'yes', '${open', '$x'],
      ...[
        '0',
        '1',
        ' 12 ',
        '+3',
        '-0',
        '-1',
        '1 2',
        '0x1F',
        '0X1f',
        '0x',
        '1.5',
        '1,000',
        '1e3',
        '500e-3',
        '5E-3',
        '٣',
      ],
      ...['1b', '1 B', '1k', '10MB', '1.5G', '2 GiB', '1t', '1iB', '1.5b', '.5G', '1.G', '1P', '-1M', '1MM'],
      ...['25%', '12.5 %', '100%', '100.0%', '100.5%', '101%', '%'],
    ];
    const spellingsOf = (choice) => [
      ...[choice, choice.toUpperCase(), ` ${choice.toLowerCase()} `, `${choice}x`, choice.slice(1)],
      ...[choice.replace(/[-_]/g, ''), [...choice].join('_'), `-${choice}`, [...choice].join(' ')],
    ];

    /** Only the value counts here. Settings that contradict each other are beyond an XSD. */
    function isBadForReader(xml, name) {
      const logger = recordingLogger();
      const complaint = new RegExp(`${name} (must be|".*" is not (one of|a whole number))`);
      try {
        ConfigurationFactory.parseConfiguration(xml, { logger });
      } catch (error) {
        if (error.name !== 'InvalidConfigurationException') throw error;
        return complaint.test(error.message);
      }
      return logger.warnings.some((message) => complaint.test(message));
    }

    it('in each place', function () {
      this.timeout(60_000);
      const cases = everyAttribute().flatMap(({ name, enum: choices = [], documentWith }) =>
        [...VALUES, ...choices.flatMap(spellingsOf)].map((value) => ({ name, xml: documentWith(value) })),
      );
      const refused = xsdErrorsInEach(cases.map(({ xml }) => xml)).map((errors) => errors.length > 0);
      expect(refused.filter(Boolean).length).to.be.within(1000, cases.length - 1000);
      const disputed = cases.filter(({ name, xml }, index) => isBadForReader(xml, name) !== refused[index]);
      expect(disputed.map(({ xml }) => xml)).to.eql([]);
    });

    it('and lets each hold a token', () => {
      const documents = everyAttribute().flatMap(({ documentWith }) => ['${a}', ' 1${a.b:-0}M'].map(documentWith));
      expect(xsdErrorsInEach(documents).flat()).to.eql([]);
    });
  });
});
