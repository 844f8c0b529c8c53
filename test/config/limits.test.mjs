import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ConfigurationFactory, InvalidConfigurationException } from 'ehcache-ts';
import { errorOf, range, recordingLogger, runNode, scratchDirectory } from '../support/index.mjs';

const parse = (source, options) =>
  ConfigurationFactory.parseConfiguration(source, { logger: recordingLogger(), ...options });
const many = (count, make) => range(count).map(make).join('');

function refusalOf(source, options) {
  const error = errorOf(() => parse(source, options));
  expect(error).to.be.instanceOf(InvalidConfigurationException);
  return error;
}

describe('a large configuration', () => {
  it('is read in a small heap, whatever it is padded with', async () => {
    const size = 9_000_000;
    const entities = many(5, (level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`);
    const texts = [
      `<!DOCTYPE e [<!ENTITY e0 "${'x'.repeat(90)}">${entities}]><ehcache name="a">&e5;</ehcache>`,
      `<ehcache${' '.repeat(size)}name="b"/>`,
      `<ehcache name="c"><!-- € ${'x'.repeat(size)} --></ehcache>`,
      `{ /* " */ ${' '.repeat(size)} "name": "d  \\"  e" }`,
    ];
    const directory = scratchDirectory();
    const files = texts.map((_, index) => join(directory, `${index}`));
    files.forEach((file, index) => writeFileSync(file, texts[index]));
    const code = `for (const file of ${JSON.stringify(files)})
      console.log(ehcache.ConfigurationFactory.parseConfiguration(file).getName());`;
    const { stdout } = await runNode(code, { flags: ['--max-old-space-size=128'], ulimit: '-c 0' }).ended;
    expect(stdout).to.equal('a\nb\nc\nd  "  e\n');
  });

  it('is refused for a chain of entities, in whatever order they are used', () => {
    const chain = (depth) =>
      `<!DOCTYPE e [<!ENTITY e0 "x">${many(depth, (level) => `<!ENTITY e${level + 1} "&e${level};">`)}]>` +
      `<ehcache name="${many(depth / 50 + 1, (step) => `&e${step * 50};`)}"/>`;
    expect(parse(chain(100)).getName()).to.equal('xxx');
    expect(refusalOf(chain(10_000)).message).to.include('nested deeper than 100');
  });

  it('is refused for a bad value of any length', () => {
    for (const value of [`1${' '.repeat(500_000)}x`, '${'.repeat(250_000)]) {
      const { message } = refusalOf(`<ehcache maxBytesLocalDisk="${value}"/>`);
      expect(message).to.include('must be a size').and.have.length.below(300);
    }
  });

  it('is refused with the limit that it passes', () => {
    expect(refusalOf(`<ehcache>${'<a/>'.repeat(100_000)}</ehcache>`).message).to.include('100000 elements');
    expect(refusalOf(`{ "name": [${'1,'.repeat(500_001)}] }`).message).to.include('500000 attributes');
    const large = 'x'.repeat(1_000_000);
    expect(refusalOf(`<ehcache name="${'${a}'.repeat(1000)}"/>`, { properties: { a: large } }).message).to.include(
      'with its tokens filled in',
    );
    const template = `<cache-template name="t"><heap>1</heap><key-type>${large}</key-type></cache-template>`;
    const caches = many(1000, (index) => `<cache alias="c${index}" uses-template="t"/>`);
    expect(refusalOf(`<config>${template}${caches}</config>`).message).to.include('with its templates filled in');
  });

  it('has its first 1,000 faults or warnings told, and that there are more', () => {
    const caches = (attribute) =>
      `<ehcache maxBytesLocalHeap="1M">${many(1100, (index) => `<cache name="c${index}" ${attribute}/>`)}</ehcache>`;
    const { faults } = refusalOf(caches('eternal="x"'));
    expect([faults.length, faults.at(-1).message]).to.eql([1001, 'the check stopped after 1000 faults.']);
    const logger = recordingLogger();
    parse(caches('timeToLiveSeconds="01"'), { logger });
    expect(logger.warnings).to.have.length(1001);
    expect(logger.warnings.at(-1)).to.include('more warnings');
  });
});

describe('malformed XML', () => {
  const faults = {
    '<cache name=a/>': 'needs a value in straight quotes',
    '<cache name="a/>': 'lacks its closing quote',
    '<cache name="a"eternal="true"/>': 'no space before the attribute "eternal"',
    '<cache name="a""/>': 'cannot stand in <cache>',
    '<cache name="a"\n<cache name="b"/>': '<cache lacks its ">"',
    '<cache></cach>': '</cach> cannot close the <cache> of line 2',
    '<cache></cache': '</cache lacks its ">"',
    'a & b': 'must be written as &amp;',
    'a < b': 'Write a plain "<" as &lt;',
    '</ehcache>rest\n': 'the text "rest" stands outside the root element',
    '</ehcache><cache/>': '<cache> stands outside the root element',
    '</ehcache>': '</ehcache> closes nothing',
  };
  for (const [text, cause] of Object.entries(faults)) {
    it(`is refused with its line: ${cause}`, () => {
      const { message, line } = refusalOf(`<ehcache>\n${text}</ehcache>`);
      expect(message).to.include(cause);
      expect(line).to.equal(2);
    });
  }
});
