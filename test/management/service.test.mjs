import { once } from 'node:events';
import { Server } from 'node:http';
import { connect } from 'node:net';
import { expect } from 'chai';
import { CacheConfiguration, Configuration } from 'ehcache-ts';
import {
  afterTest,
  recordingLogger,
  rejectionOf,
  runNode,
  setEnvironment,
  settle,
  startManager,
} from '../support/index.mjs';
import { eventually } from '../support/redis.mjs';
import { clientOf, listen, managerOf, ONE_CACHE, TOKEN } from './support.mjs';

const LIST = 'GET /api/caches';

function start(attributes) {
  const urls = [];
  const logger = { ...recordingLogger(), info: ({ url }) => urls.push(url.slice(0, -1)) };
  return { ...managerOf(`<managementRESTService enabled="true" ${attributes}/>${ONE_CACHE}`, { logger }), urls };
}

/** Notes the addresses that servers ask for, and binds none. */
function recordBinds() {
  const binds = [];
  Server.prototype.listen = ({ host, port }) => binds.push(`${host} ${port}`);
  afterTest(() => delete Server.prototype.listen);
  return binds;
}

describe('<managementRESTService>', () => {
  beforeEach(() => setEnvironment('EHCACHE_MANAGEMENT_TOKEN', undefined));

  it('serves from ready() until shutdown()', async () => {
    const { manager, urls, logger } = start('bind="localhost:0"');
    await manager.ready();
    const ask = clientOf(urls[0]);
    expect([(await ask(LIST)).json.isReadOnly, logger.warnings]).to.eql([true, []]);
    await manager.shutdown();
    expect((await rejectionOf(ask(LIST))).code).to.equal('ECONNREFUSED');
  });

  it('samples as it is told to', async () => {
    const urls = [];
    const configuration = new Configuration().cache(new CacheConfiguration('c', 1));
    configuration.managementRESTService({
      enabled: true,
      bind: '0',
      sampleHistorySize: 3,
      sampleIntervalSeconds: 0.001,
    });
    await startManager(configuration, { logger: { ...recordingLogger(), info: ({ url }) => urls.push(url) } }).ready();
    const samples = async () => (await clientOf(urls[0])('GET api/cache?name=c')).json.history.length;
    await eventually(async () => (await samples()) >= 3);
    expect(await samples()).to.equal(3);
  });

  it('takes the token from its attribute, or else the environment', async () => {
    setEnvironment('EHCACHE_MANAGEMENT_TOKEN', 'from-the-environment');
    for (const [attribute, right, wrong] of [
      [`token="${TOKEN}"`, TOKEN, 'from-the-environment'],
      ['', 'from-the-environment', TOKEN],
    ]) {
      const { manager, urls } = start(`bind="127.0.0.1:0" allowedHosts="a.example, b.example" ${attribute}`);
      await manager.ready();
      const statusWith = async (token) =>
        (await clientOf(urls[0], token)(LIST, undefined, { host: 'b.example' })).status;
      expect([await statusWith(right), await statusWith(wrong)]).to.eql([200, 401]);
    }
  });

  it('binds loopback unless it is told otherwise and has a token', () => {
    const binds = recordBinds();
    for (const attributes of ['', 'bind=":81"', 'bind="[::1]"', `bind="0.0.0.0:82" token="${TOKEN}"`])
      start(attributes);
    expect(binds).to.eql(['127.0.0.1 9888', '127.0.0.1 81', '::1 9888', '0.0.0.0 82']);
  });

  it('warns once, and starts no server, rather than one that is less protected', async () => {
    const binds = recordBinds();
    for (const [attributes, message] of [
      ['bind="0.0.0.0:9888"', 'needs a token'],
      ['bind="[::]:9888" token=""', 'needs a token'],
      ['bind="cache.example"', 'needs a token'],
      ['bind="localhost:99999"', 'bind='],
      ['allowedHosts="a.example"', 'allowedHosts'],
      [`token="${TOKEN}" sslEnabled="true"`, 'sslEnabled'],
      [`token="${TOKEN}" needClientAuth="true"`, 'needClientAuth'],
      [`token="${TOKEN}" securityServiceLocation=""`, 'securityServiceLocation'],
    ]) {
      const { manager, logger } = start(attributes);
      await manager.ready();
      expect(logger.warnings, attributes).to.have.length(1);
      expect(logger.warnings[0]).to.include('starts no server').and.include(message);
    }
    expect(start('token="${NEVER_SET_ANYWHERE}"').logger.warnings.at(-1)).to.include('starts no server');
    expect(binds).to.eql([]);
  });

  it('names each attribute that has no effect', () => {
    const binds = recordBinds();
    const { logger } = start('sslEnabled="false" securityServiceTimeout="1" sampleSearchIntervalSeconds="1"');
    expect([binds.length, ...logger.warnings]).to.eql([
      1,
      '<managementRESTService>: securityServiceTimeout has no effect.',
      '<managementRESTService>: sampleSearchIntervalSeconds has no effect.',
    ]);
  });

  it('only warns of a port that is in use', async () => {
    const { manager, logger } = start(`bind="${new URL(await listen(() => {})).host}"`);
    await manager.ready();
    expect(logger.warnings).to.have.length(1);
    expect(logger.warnings[0]).to.include('EADDRINUSE');
  });

  it('never listens if it is shut down at once', async () => {
    const { manager, urls } = start('bind="127.0.0.1:0"');
    await Promise.all([manager.ready(), manager.shutdown()]);
    await settle();
    expect(urls).to.eql([]);
  });

  it('is not loaded unless enabled, and does not hold the process open for a client', async () => {
    const child = runNode(`
      const xml = (enabled) => '<ehcache><managementRESTService bind="127.0.0.1:0" enabled="' + enabled + '"/></ehcache>';
      new CacheManager(xml(false));
      console.log(process.moduleLoadList.includes('NativeModule http'));
      new CacheManager(xml(true), { logger: { info: ({ url }) => console.log(url), warn() {}, error() {} } });
      process.stdin.resume();`);
    expect(await child.nextLine()).to.equal('false');
    const socket = connect(new URL(await child.nextLine()).port, '127.0.0.1').on('error', () => {});
    // The second request is never finished, so the connection stays busy.
    socket.write('HEAD / HTTP/1.1\r\nHost: localhost\r\n\r\nGET / HTTP/1.1\r\n');
    const [reply] = await once(socket, 'data');
    let later = '';
    const closed = new Promise((resolve) => socket.on('data', (data) => (later += data)).on('close', resolve));
    child.child.stdin.end();
    await closed;
    expect([String(reply).slice(0, 12), later, (await child.ended).status]).to.eql(['HTTP/1.1 200', '', 0]);
  });
});
