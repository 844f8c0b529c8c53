// TypeORM keeps query results in an Ehcache. The database is PGlite, a PostgreSQL that runs inside this process.
//
//   npm ci --prefix examples/orm --ignore-scripts && node examples/orm/typeorm.mjs
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { CacheManager } from 'ehcache-ts';
import { EhcacheQueryResultCache } from 'ehcache-ts/typeorm';
import { DataSource, EntitySchema } from 'typeorm';

const database = await PGlite.create();
const server = new PGLiteSocketServer({ db: database, host: '127.0.0.1', port: 0 });
await server.start();

const User = new EntitySchema({
  name: 'user',
  columns: { id: { type: 'int', primary: true }, name: { type: 'text' }, joined: { type: 'timestamptz' } },
});

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const dataSource = await new DataSource({
  type: 'postgres',
  url: `postgres://postgres@${server.getServerConn()}/postgres`,
  poolSize: 1,
  entities: [User],
  synchronize: true,
  cache: { provider: () => new EhcacheQueryResultCache(manager.requireCache('queries')) },
}).initialize();
const users = dataSource.getRepository(User);

async function show(when) {
  const [{ name, joined }] = await users.find({ cache: { id: 'users', milliseconds: 60_000 } });
  console.log(`${when}: ${name}, since ${joined.getUTCFullYear()}`);
}

await users.insert({ id: 1, name: 'Ada', joined: new Date('2020-06-01') });
await show('from the database');
await users.update(1, { name: 'Ada Lovelace' });
await show('from the cache');
await dataSource.queryResultCache.remove(['users']);
await show('after remove');

await dataSource.destroy();
await manager.shutdown();
await server.stop();
await database.close();
