import { join } from 'node:path';
import { expect } from 'chai';
import { EhcacheDrizzleCache } from 'ehcache-ts/drizzle';
import { afterTest, deferred, openCache, rejectionOf, scratchDirectory } from '../support/index.mjs';
import { PERSISTENT, runExample, withRedis } from '../support/every-cache.mjs';
import { describeWithRedis } from '../support/redis.mjs';
import { describeWithOrms, load, typeErrorsIn, withPostgres } from './orm-support.mjs';

const VERSIONS = ['drizzle-orm-0.44', 'drizzle-orm', 'drizzle-orm-1'];
const TABLES = `
  drop schema if exists shop cascade;
  create schema shop;
  drop table if exists users, app_posts cascade;
  create table users (id int, name text, joined timestamptz, photo bytea, big bigint, data jsonb);
  create table app_posts (author int, title text);
  create table shop.items (name text);
  create view names as select name from users;
  insert into users values (1, 'Ada', '2020-01-02T03:04:05.678Z', '\\x00ff', 9007199254740993, '{"list": [1]}');
  insert into app_posts values (1, 'Notes');`;
const ADA = {
  id: 1,
  name: 'Ada',
  joined: new Date('2020-01-02T03:04:05.678Z'),
  photo: Buffer.from([0, 255]),
  big: 9007199254740993n,
  data: { list: [1] },
};

function schemaOf(version) {
  const core = load(`${version}/pg-core`);
  const { integer, text } = core;
  const bytea = core.customType({ dataType: () => 'bytea', fromDriver: (bytes) => Buffer.from(bytes) });
  return {
    users: core.pgTable('users', {
      id: integer(),
      name: text(),
      joined: core.timestamp({ withTimezone: true }),
      photo: bytea(),
      big: core.bigint({ mode: 'bigint' }),
      data: core.jsonb(),
    }),
    posts: core.pgTableCreator((name) => `app_${name}`)('posts', { author: integer(), title: text() }),
    items: core.pgSchema('shop').table('items', { name: text() }),
    names: core.pgView('names', { name: text() }).existing(),
  };
}

describeWithOrms('EhcacheDrizzleCache under Drizzle', () => {
  const postgres = withPostgres();
  beforeEach(() => postgres.database.exec(TABLES));
  const behindDrizzle = (sql) => postgres.database.exec(sql);

  const CLIENTS = {
    pglite: () => postgres.database,
    'node-postgres': () => closing(new (load('pg').Pool)({ connectionString: postgres.url, max: 1 })),
    'postgres-js': () => closing(load('postgres')(postgres.url, { max: 1, prepare: false })),
  };
  const closing = (client) => (afterTest(() => client.end()), client);

  for (const version of VERSIONS) {
    /** `queries()` is how many have run since it was last called. `pauseNext()` holds back the next one's answer. */
    function connect(cache, options) {
      let [count, pause] = [0];
      const query = async (...args) => {
        const [paused] = [pause, (pause = undefined), count++];
        const result = await postgres.database.query(...args);
        await paused?.();
        return result;
      };
      const pauseNext = () =>
        new Promise((resolve) => {
          const resumed = deferred();
          pause = () => (resolve(resumed.resolve), resumed.promise);
        });
      const db = load(`${version}/pglite`).drizzle({
        client: { query },
        cache: new EhcacheDrizzleCache(cache, options),
      });
      return { db, pauseNext, queries: () => [count, (count = 0)][0], ...schemaOf(version), ...load(version) };
    }

    describe(version, () => {
      for (const [driver, clientOf] of Object.entries(CLIENTS)) {
        it(`gives the same rows from the heap and after a restart, on ${driver}`, async () => {
          const [client, { users }] = [clientOf(), schemaOf(version)];
          const read = (cache) => {
            const db = load(`${version}/${driver}`).drizzle({ client, cache: new EhcacheDrizzleCache(cache) });
            return db.select().from(users).$withCache();
          };
          const first = openCache('', PERSISTENT);
          for (let round = 0; round < 3; round++) {
            const rows = await read(first.cache);
            expect(rows).to.eql([ADA]);
            rows[0].data.list.pop();
            await behindDrizzle('delete from users');
          }
          await first.manager.shutdown();
          expect(await read(openCache('', { ...PERSISTENT, directory: first.directory }).cache)).to.eql([ADA]);
        });
      }

      it('ends the queries on a table that is written or invalidated, and no others', async () => {
        const { cache, clock } = openCache();
        const { db, users, posts, items, names, eq, queries } = connect(cache, { global: true });
        const author = load(`${version}/pg-core`).alias(users, 'author');
        const selects = {
          users: () => db.select().from(users),
          join: () => db.select().from(posts).leftJoin(author, eq(posts.author, author.id)),
          items: () => db.select().from(items),
          view: () => db.select().from(names),
          tagged: () => db.select().from(posts).$withCache({ tag: 'posts' }),
          manual: () => db.select().from(users).$withCache({ tag: 'manual', autoInvalidate: false }),
        };
        async function missesAfter(write) {
          await write;
          clock.advance(1);
          queries();
          const missed = [];
          for (const [name, select] of Object.entries(selects)) if ((await select(), queries()) > 0) missed.push(name);
          return missed;
        }
        expect(await missesAfter()).to.eql(Object.keys(selects));
        expect(await missesAfter()).to.eql([]);
        expect(await missesAfter(db.update(users).set({ name: 'Grace' }))).to.eql(['users', 'join', 'view']);
        expect(await missesAfter(db.delete(posts))).to.eql(['join', 'view', 'tagged']);
        expect(await missesAfter(db.insert(items).values({ name: 'tea' }))).to.eql(['items', 'view']);
        const invalidated = (mutation) => missesAfter(db.$cache.invalidate(mutation));
        expect(await invalidated({ tables: [posts, items] })).to.eql(['join', 'items', 'view', 'tagged']);
        expect(await invalidated({ tables: author })).to.eql(['users', 'join', 'view']);
        expect(await invalidated({ tables: 'shop.items' })).to.eql(['items', 'view']);
        expect(await invalidated({ tags: ['posts', 'manual'] })).to.eql(['tagged', 'manual']);
      });

      it('caches on request, by parameters, and for as long as it is told', async () => {
        const { cache, clock } = openCache();
        const { db, users, eq, queries } = connect(cache);
        const find = (id) => db.select().from(users).where(eq(users.id, id));
        const cached = () => Promise.all([1, 2].map((id) => find(id).$withCache({ config: { ex: 10 } })));
        expect([await cached(), await cached(), queries()]).to.eql([[[ADA], []], [[ADA], []], 2]);
        expect([await find(1), queries()]).to.eql([[ADA], 1]);
        clock.advance(11);
        expect([await cached(), queries()]).to.eql([[[ADA], []], 2]);
      });

      for (const config of [undefined, { tag: 'names' }]) {
        it(`tells apart the runs of a prepared statement ${config ? 'with' : 'without'} a tag`, async () => {
          const { cache, clock } = openCache();
          const { db, users, pauseNext, queries } = connect(cache);
          const statement = db.select({ name: users.name }).from(users).$withCache(config).prepare('names');
          const start = async (paused = pauseNext(), done = statement.execute()) => {
            const resume = await paused;
            return () => (resume(), done);
          };
          const [first, second] = [await start(), await start()];
          await db.update(users).set({ name: 'Grace' });
          clock.advance(1);
          const later = await start();
          expect([await first(), cache.getKeys().length]).to.eql([[{ name: 'Ada' }], config ? 2 : 1]);
          await later();
          await second();
          queries();
          expect([await statement.execute(), queries()]).to.eql([[{ name: 'Grace' }], 0]);
        });
      }

      describeWithRedis('on a clustered cache', () => {
        const open = withRedis();
        it("answers another process, and does not store a read that the other's write overtook", async () => {
          const one = await open('<terracotta consistency="strong"/>');
          const other = await open('<terracotta consistency="strong"/>', { name: one.name });
          const [here, there] = [connect(one.cache), connect(other.cache)];
          const read = async ({ db, users }, limit) => db.select().from(users).limit(limit).$withCache();
          await read(here, 1);
          for (const { clock } of [one, other]) clock.advance(1);
          await read(here, 1);
          expect([await read(there, 1), there.queries()]).to.eql([[ADA], 0]);
          const [paused, slow] = [here.pauseNext(), read(here, 2)];
          const resume = await paused;
          await there.db.delete(there.users);
          resume();
          expect([await slow, await read(here, 1), await read(here, 2)]).to.eql([[ADA], [], []]);
        });
      });

      describe('on SQLite', () => {
        async function connectSqlite(holdAfterWriteMillis) {
          const { sqliteTable, blob, integer, text } = load(`${version}/sqlite-core`);
          const columns = { name: text(), at: integer({ mode: 'timestamp_ms' }), photo: blob({ mode: 'buffer' }) };
          const users = sqliteTable('users', { ...columns, big: blob({ mode: 'bigint' }) });
          const client = load('@libsql/client').createClient({ url: `file:${join(scratchDirectory(), 'test.db')}` });
          afterTest(() => client.close());
          await client.executeMultiple('pragma journal_mode = wal; create table users (name, at, photo, big)');
          const { cache, clock } = openCache();
          const db = load(`${version}/libsql`).drizzle({
            client,
            cache: new EhcacheDrizzleCache(cache, { global: true, holdAfterWriteMillis }),
          });
          const ada = { name: 'Ada', at: ADA.joined, photo: ADA.photo, big: 2n ** 70n };
          await db.insert(users).values(ada);
          clock.advance(1);
          const nameIn = async (source) => (await source.select().from(users))[0].name;
          return { db, client, users, clock, ada, nameIn };
        }

        it('gives the same rows', async () => {
          const { db, client, users, ada } = await connectSqlite();
          const read = async () => [await db.select().from(users), await db.select().from(users).limit(1).get()];
          expect(await read()).to.eql([[ada], ada]);
          await client.execute('delete from users');
          (await db.select().from(users))[0].photo.fill(1);
          expect(await read()).to.eql([[ada], ada]);
        });

        it('keeps neither what was read before a commit, nor what was rolled back, under holdAfterWriteMillis', async () => {
          const { db, users, nameIn } = await connectSqlite(1000);
          const rename = (name, end) =>
            db.transaction(async (transaction) => {
              const before = await nameIn(db);
              await transaction.update(users).set({ name });
              expect([await nameIn(db), await nameIn(transaction)]).to.eql([before, name]);
              end?.(transaction);
            });
          await rename('Grace');
          expect(await nameIn(db)).to.equal('Grace');
          expect((await rejectionOf(rename('Joan', (transaction) => transaction.rollback()))).message).to.equal(
            'Rollback',
          );
          expect(await nameIn(db)).to.equal('Grace');
        });

        it('caches at once after a write, and gives what was read before the commit for a second at most', async () => {
          const { db, client, users, clock, nameIn } = await connectSqlite();
          await db.update(users).set({ name: 'Joan' });
          await nameIn(db);
          await client.execute("update users set name = 'unseen'");
          expect(await nameIn(db)).to.equal('Joan');
          await db.transaction(async (transaction) => {
            await transaction.update(users).set({ name: 'Grace' });
            await nameIn(db);
          });
          clock.advance(1);
          expect(await nameIn(db)).to.equal('Grace');
        });

        it('needs an invalidation after a transaction that commits over a second after its write', async () => {
          const { db, users, clock, nameIn } = await connectSqlite();
          await db.transaction(async (transaction) => {
            await transaction.update(users).set({ name: 'Grace' });
            clock.advance(2);
            await nameIn(db);
          });
          expect(await nameIn(db)).to.equal('Ada');
          await db.$cache.invalidate({ tables: users });
          expect(await nameIn(db)).to.equal('Grace');
        });
      });
    });
  }

  it("fits Drizzle's types", () => {
    const uses = VERSIONS.map(
      (version, index) => `
        import type { Cache as Cache${index} } from '${version}/cache/core';
        new EhcacheDrizzleCache(cache, { global: true }) satisfies Cache${index};`,
    );
    const source = `
      import { CacheManager } from 'ehcache-ts';
      import { EhcacheDrizzleCache } from 'ehcache-ts/drizzle';
      const cache = CacheManager.create().getAsyncCache('queries');
      ${uses.join('')}`;
    expect(typeErrorsIn(source)).to.eql([]);
  });

  it('has an example', async () => {
    expect(await runExample('orm/drizzle.mjs')).to.eql([
      'from the database: Ada',
      'from the cache: Ada',
      'after a write through Drizzle: Ada Lovelace',
    ]);
  });
});
