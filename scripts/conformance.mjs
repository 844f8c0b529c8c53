// Usage: npm run conformance -- DIR
// Checks each NAME.xml in DIR against NAME.expected.json, which records what Ehcache made of it.
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { CacheManager, ConfigurationFactory } from 'ehcache-ts';

const logger = { warn() {}, error() {} };

function valuesOf(cache, expected) {
  if (!cache || !expected) return cache && {};
  const getter = (name) => `get${name[0].toUpperCase()}${name.slice(1)}`;
  return Object.fromEntries(Object.keys(expected).map((name) => [name, cache[getter(name)]()]));
}

function compare(configuration, expected) {
  const manager = {
    name: configuration.getName(),
    diskStorePath: configuration.getDiskStoreConfiguration()?.getOriginalPath() ?? null,
    dynamicConfig: configuration.getDynamicConfig(),
  };
  // Tokens are filled in as the file is read.
  const diskStorePath = expected.manager?.diskStorePath?.replace('${java.io.tmpdir}', tmpdir());
  if (diskStorePath === manager.diskStorePath) manager.diskStorePath = expected.manager.diskStorePath;
  assert.deepEqual(manager, { ...manager, ...expected.manager });
  assert.deepEqual(
    valuesOf(configuration.getDefaultCacheConfiguration(), expected.defaultCache),
    expected.defaultCache,
  );
  const caches = [...configuration.getCacheConfigurations()].map(([name, cache]) => [
    name,
    valuesOf(cache, expected.caches[name]),
  ]);
  assert.deepEqual(Object.fromEntries(caches), expected.caches);
}

async function startAndUse(configuration, names) {
  const scratch = mkdtempSync(join(tmpdir(), 'ehcache-conformance-'));
  try {
    // Neither a path nor an address from someone else's file is used.
    configuration.diskStore(scratch).managementRESTService({ enabled: false });
    const manager = new CacheManager(configuration, { logger, unknownClasses: 'warn' });
    for (const name of names) {
      await manager.getAsyncCache(name).put('key', name);
      assert.equal(await manager.getAsyncCache(name).getValue('key'), name);
    }
    await manager.shutdown();
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

async function check(file, expected) {
  const parse = () => ConfigurationFactory.parseConfiguration(file, { logger });
  if (expected.outcome === 'refused')
    return assert.throws(parse, { name: 'InvalidConfigurationException' }, expected.reason);
  compare(parse(), expected);
  await startAndUse(parse(), Object.keys(expected.caches));
}

const folder = process.argv[2] && resolve(process.env.INIT_CWD ?? '', process.argv[2]);
if (!folder || !existsSync(folder)) {
  console.error('Usage: npm run conformance -- DIR, where DIR holds NAME.xml and NAME.expected.json');
  process.exit(2);
}

const counts = { passed: 0, failed: 0 };
for (const name of readdirSync(folder).filter((each) => each.endsWith('.xml'))) {
  const file = join(folder, name);
  try {
    await check(file, JSON.parse(readFileSync(file.replace(/xml$/, 'expected.json'), 'utf8')));
    counts.passed++;
  } catch (error) {
    console.log(`FAIL ${name}: ${error.message}`);
    counts.failed++;
  }
}
console.log(`conformance: ${counts.passed} passed, ${counts.failed} failed`);
process.exitCode = counts.failed > 0 || counts.passed === 0 ? 1 : 0;
