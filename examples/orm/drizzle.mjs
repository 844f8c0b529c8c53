// Drizzle keeps query results in an Ehcache. The database is PGlite, a PostgreSQL that runs inside this process.
//
//   npm ci --prefix examples/orm --ignore-scripts && node examples/orm/drizzle.mjs
import { PGlite } from '@electric-sql/pglite';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { drizzle } from 'drizzle-orm/pglite';
import { CacheManager } from 'ehcache-ts';
import { EhcacheDrizzleCache } from 'ehcache-ts/drizzle';

const client = await PGlite.create();
await client.exec("create table users (id int primary key, name text); insert into users values (1, 'Ada')");
const users = pgTable('users', { id: integer().primaryKey(), name: text() });

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const db = drizzle({ client, cache: new EhcacheDrizzleCache(manager.requireCache('queries')) });

async function show(when) {
  const [{ name }] = await db.select().from(users).$withCache();
  console.log(`${when}: ${name}`);
}

await show('from the database');
await client.exec("update users set name = 'Augusta'"); // Drizzle does not see this write.
await show('from the cache');
await db.update(users).set({ name: 'Ada Lovelace' });
await show('after a write through Drizzle');

await manager.shutdown();
await client.close();
