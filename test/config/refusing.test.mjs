import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ConfigurationFactory, InvalidConfigurationException } from 'ehcache-ts';
import fc from 'fast-check';
import { errorOf, range, recordingLogger, scratchDirectory } from '../support/index.mjs';

const parse = (source) => ConfigurationFactory.parseConfiguration(source, { logger: recordingLogger() });
const sized = (attributes, children = '', root = '') =>
  `<ehcache ${root}><cache name="c" maxEntriesLocalHeap="1" ${attributes}>${children}</cache></ehcache>`;

function refusalOf(source) {
  const error = errorOf(() => parse(source));
  expect(error).to.be.instanceOf(InvalidConfigurationException);
  return error;
}

describe('refusing a configuration', () => {
  it('tells all faults at once, each with its file, line, cache and remedy', () => {
    const file = join(scratchDirectory(), 'ehcache.xml');
    const lines = [
      '<?xml version="1.0"?>',
      '<!-- two',
      '     lines --><ehcache>',
      '  <cache name="a" maxEntriesLocalHeap="1"',
      '         timeToLiveSecond="5"',
      '         timeToIdleSeconds="-1">',
      '    <persistance strategy="none"/>',
      '  </cache>',
      '  <cache name="a"/>',
      '</ehcache>',
    ];
    writeFileSync(file, lines.join('\r\n'));
    const error = refusalOf(file);
    expect(error).to.include({ file, line: 5, code: 'ERR_EHCACHE_INVALID_CONFIGURATION' });
    expect(error.message.split('\n  ')).to.eql([
      '5 faults in the configuration:',
      `${file}:5: cache "a": <cache> has no attribute "timeToLiveSecond". Did you mean "timeToLiveSeconds"?`,
      `${file}:6: cache "a": timeToIdleSeconds must be a number of seconds, 0 or more; got -1.`,
      `${file}:7: cache "a": <cache> has no element <persistance>. Did you mean "persistence"?`,
      `${file}:9: cache "a": no size is given: set maxEntriesLocalHeap (0 for no limit) or maxBytesLocalHeap, here or on <ehcache>.`,
      `${file}:9: cache "a": duplicate name: a cache of this name is already declared on line 4.`,
    ]);
  });

  it('gives lines in JSON too', () => {
    const { faults } = refusalOf('{"cache": [\n{"name": "a",\n"maxEntriesLocalHeap": 1.5,\n"ttl": 1}]}');
    expect(faults.map(({ line, cache }) => [line, cache])).to.eql([
      [3, 'a'],
      [4, 'a'],
    ]);
    expect(faults[1].message).to.include('Did you mean "timeToLiveSeconds"?');
    expect(refusalOf('{\n"cache" []}')).to.include({ line: 2 });
  });

  const cases = [
    ...['ten', '', '1e3', '10,000', '10s'].map((text) => [
      sized(`timeToLiveSeconds="${text}"`),
      'timeToLiveSeconds must be',
    ]),
    [sized('timeToLiveSeconds="1.000"'), 'a whole number of seconds'],
    [sized('timeToLiveSeconds="${cache.ttl}"'), 'uses ${cache.ttl}, which is not set'],
    [sized('eternal="flase"'), 'Did you mean "false"?'],
    [sized('maxBytesLocalDisk="10X"'), 'must be a size'],
    [sized('maxBytesLocalDisk="101%"'), 'percentage up to 100%'],
    [sized('__proto__="x"'), 'no attribute "__proto__"'],
    [sized('dynamicConfig="false"'), 'It belongs in <ehcache>'],
    [sized('persistence="none"'), 'must be an element'],
    [sized('', '<eternal>true</eternal>'), 'is an attribute of <cache>'],
    [sized('', '<persistence/>'), '<persistence> needs strategy'],
    [sized('', '<persistence strategy="localTemp"/>'), 'Did you mean "localTempSwap"?'],
    [sized('', '<terracotta><nonstop one="two"/></terracotta>'), '<nonstop> has no attribute "one"'],
    [sized('maxBytesLocalHeap="1M"'), 'cannot be used with maxBytesLocalHeap on the cache'],
    [sized('', '', 'maxBytesLocalHeap="1M"'), 'cannot be used with maxBytesLocalHeap on <ehcache>'],
    [sized('maxBytesLocalDisk="10%"'), 'is a percentage, but'],
    [sized('maxBytesLocalDisk="2M"', '', 'maxBytesLocalDisk="1M"'), "left in the manager's pool"],
    [
      sized('overflowToDisk="true"', '<persistence strategy="none"/>'),
      'overflowToDisk cannot be used with <persistence>',
    ],
    [sized('diskPersistent="true"', '<persistence strategy="localTempSwap"/>'), 'diskPersistent cannot be used'],
    [sized('', '<persistence strategy="localTempSwap" synchronousWrites="true"/>'), 'synchronousWrites cannot'],
    [sized('overflowToDisk="true"', '<terracotta/>'), 'in a clustered'],
    [sized('overflowToDisk="true"', '<searchable/>'), 'with a disk tier'],
    [sized('maxEntriesInCache="5"'), 'only for clustered'],
    [sized('transactionalMode="xa" copyOnRead="false"'), 'copyOnRead="false" cannot'],
    [sized('').replace('"c"', '"default"'), 'is reserved'],
    [sized('').replace('name="c"', ''), 'needs a name'],
    [sized('').replace('"c"', '""'), 'not empty'],
    ['<ehcache><diskStore/><diskStore/></ehcache>', 'more than once'],
    ['<beans/>', 'root element'],
    ['<ehcache/><ehcache/>', 'outside the root'],
    [Buffer.alloc(0), 'is empty'],
  ];
  for (const [text, message] of cases) {
    it(`${message}: ${text}`, () => {
      const { faults } = refusalOf(text);
      expect(faults).to.have.lengthOf(1);
      expect(faults[0].line).to.equal(1);
      expect(faults[0].message).to.include(message);
    });
  }

  it('points at the line of malformed XML', () => {
    const texts = [
      '<ehcache>\n<cache>',
      '<ehcache>\n</cache>',
      '<ehcache>\n<cache a=1/></ehcache>',
      '<ehcache>\n<!-- </ehcache>',
    ];
    for (const text of [...texts, '<ehcache>\n<cache name="a" name="b"/></ehcache>'])
      expect(refusalOf(text).line, text).to.equal(2);
  });

  it('never reads an external entity', () => {
    const secret = join(scratchDirectory(), 'secret');
    writeFileSync(secret, 'swordfish');
    for (const body of ['<ehcache name="&x;"/>', '<ehcache>&x;</ehcache>']) {
      const { message } = refusalOf(`<!DOCTYPE ehcache [<!ENTITY x SYSTEM "file://${secret}">]>${body}`);
      expect(message).to.include('never read').and.not.include('swordfish');
    }
  });

  it('bounds size, depth and expansion', () => {
    const laughs = range(30).map((level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`);
    expect(refusalOf(`<!DOCTYPE e [<!ENTITY e0 "">${laughs.join('')}]><ehcache name="&e30;"/>`).message).to.include(
      '10 MB',
    );
    expect(refusalOf('<!DOCTYPE e [<!ENTITY a "&a;">]><ehcache name="&a;"/>').message).to.include('refers to itself');
    const file = join(scratchDirectory(), 'large.xml');
    writeFileSync(file, `<ehcache>${' '.repeat(10 * 2 ** 20)}</ehcache>`);
    expect(refusalOf(file).message).to.include('10 MB');

    const nested = (depth) =>
      `<ehcache><terracottaConfig><tc-config>${'<a b="/>">'.repeat(depth - 3)}${'</a>'.repeat(depth - 3)}</tc-config></terracottaConfig></ehcache>`;
    expect(parse(nested(100)).getCacheConfigurations().size).to.equal(0);
    for (const text of [nested(101), nested(50_000), `{"cache":${'['.repeat(50_000)}`]) {
      expect(refusalOf(text).message).to.include('nested deeper');
    }
  });

  it('answers any damage to a file with a configuration or a refusal', () => {
    const text = `<?xml version="1.0"?><!DOCTYPE e [<!ENTITY n "1">]><!-- c -->${sized('timeToLiveSeconds="&n;"', '<pinning store="inCache"/>')}`;
    const edit = fc.tuple(
      fc.nat(text.length),
      fc.nat(8),
      fc.constantFrom('', ...'<>"\'&;/=!?[]- \n\0', '<!--', '<a>', '</a>', '<constructor/>'),
    );
    const holds = (edits) => {
      const damaged = edits.reduce(
        (sofar, [at, cut, added]) => sofar.slice(0, at) + added + sofar.slice(at + cut),
        text,
      );
      try {
        return parse(Buffer.from(damaged)).getCacheConfigurations().size <= 1;
      } catch (error) {
        if (!(error instanceof InvalidConfigurationException)) throw error;
        return true;
      }
    };
    fc.assert(fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), holds), { seed: 1, numRuns: 4000 });
  });
});
