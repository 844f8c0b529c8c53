import { expect } from 'chai';
import { EhcacheQueryResultCache } from 'ehcache-ts/typeorm';
import { afterTest, openCache, rejectionOf } from '../support/index.mjs';
import { PERSISTENT, runExample, withRedis } from '../support/every-cache.mjs';
import { describeWithRedis } from '../support/redis.mjs';
import { describeWithOrms, load, typeErrorsIn, withPostgres } from './orm-support.mjs';

const VERSIONS = ['typeorm-0.3', 'typeorm'];
const TABLES = `
  drop table if exists person, post;
  create table person (id int primary key, name text, joined timestamptz, born date, photo bytea, big bigint, data jsonb);
  create table post (id int primary key, "authorId" int);
  insert into person select n, 'person ' || n, '2020-01-02T03:04:05.678Z', '1815-12-10', '\\x00ff', 9007199254740993,
    '{"type": "Buffer", "data": [1]}' from generate_series(1, 3) n;
  insert into post values (1, 1), (2, 1), (3, 2);`;
const ADA = {
  id: 1,
  name: 'person 1',
  joined: new Date('2020-01-02T03:04:05.678Z'),
  born: '1815-12-10',
  photo: Buffer.from([0, 255]),
  big: 9007199254740993n,
  data: { type: 'Buffer', data: [1] },
};

function entitiesOf({ EntitySchema }) {
  const id = { type: 'int', primary: true };
  const types = { name: 'text', joined: 'timestamptz', born: 'date', photo: 'bytea', big: 'bigint', data: 'jsonb' };
  const columns = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
  const posts = { type: 'one-to-many', target: 'post', inverseSide: 'author' };
  return [
    new EntitySchema({ name: 'person', columns: { id, ...columns }, relations: { posts } }),
    new EntitySchema({
      name: 'post',
      columns: { id },
      relations: { author: { type: 'many-to-one', target: 'person' } },
    }),
  ];
}

describeWithOrms('EhcacheQueryResultCache under TypeORM', () => {
  const postgres = withPostgres();
  beforeEach(() => postgres.database.exec(TABLES));

  for (const version of VERSIONS) {
    /** `queries()` is how many have reached the database since it was last called. */
    async function connect(cache, cacheOptions) {
      const [typeorm, { types }] = [load(version), load('pg')];
      let count = 0;
      const dataSource = await new typeorm.DataSource({
        type: 'postgres',
        url: postgres.url,
        poolSize: 1,
        extra: { types: { getTypeParser: (oid) => (oid === types.builtins.INT8 ? BigInt : types.getTypeParser(oid)) } },
        entities: entitiesOf(typeorm),
        logger: { logQuery: () => count++, logQueryError() {} },
        cache: { provider: () => new EhcacheQueryResultCache(cache), ...cacheOptions },
      }).initialize();
      afterTest(() => dataSource.destroy());
      const queries = () => [count, (count = 0)][0];
      queries();
      return { dataSource, people: dataSource.getRepository('person'), queries };
    }
    const findAda = (people) => people.findOne({ where: { id: 1 }, cache: 60_000 });

    describe(version, () => {
      it('runs no query for a hit, and gives the same entities and raw rows', async () => {
        const { people, queries } = await connect(openCache().cache);
        const raw = () => people.createQueryBuilder('p').cache(true).getRawMany();
        const [entity, rows] = [await findAda(people), await raw()];
        expect([entity, queries()]).to.eql([ADA, 2]);
        entity.photo.fill(1);
        expect([await findAda(people), await raw(), queries()]).to.eql([ADA, rows, 0]);
        expect(rows[0].p_born).to.be.a('date');
      });

      it('keeps parameters apart, also under one id and side by side', async () => {
        const { people, queries } = await connect(openCache().cache);
        const find = async (id) =>
          (await people.findOne({ where: { id }, cache: { id: 'one', milliseconds: 9000 } }))?.id;
        expect([await Promise.all([1, 2, 9].map(find)), queries()]).to.eql([[1, 2, undefined], 3]);
        expect([await Promise.all([9, 3, 2, 1].map(find)), queries()]).to.eql([[undefined, 3, 2, 1], 1]);
      });

      it("goes by the query's duration, or else the data source's", async () => {
        const { cache, clock } = openCache();
        const { people, queries } = await connect(cache, { alwaysEnabled: true, duration: 5000 });
        const queriesAfter = async (seconds) => {
          clock.advance(seconds);
          await Promise.all([people.count(), findAda(people)]);
          return queries();
        };
        expect([await queriesAfter(0), await queriesAfter(5), await queriesAfter(1)]).to.eql([2, 0, 1]);
        expect(await queriesAfter(55)).to.equal(2);
      });

      it('removes every page of an id with its count, and clears only its own entries', async () => {
        const { cache } = openCache();
        const { dataSource, people, queries } = await connect(cache);
        const page = async (skip) => {
          const options = {
            relations: { posts: true },
            order: { id: 'ASC' },
            cache: { id: 'all', milliseconds: 9000 },
          };
          const [found, count] = await people.findAndCount({ ...options, skip, take: 1 });
          return `${found[0].id} of ${count}, with ${found[0].posts.length} posts`;
        };
        const before = ['1 of 3, with 2 posts', '2 of 3, with 1 posts'];
        expect([await page(0), await page(1)]).to.eql(before);
        await people.delete(1);
        queries();
        expect([await page(0), await page(1), queries()]).to.eql([...before, 0]);
        await dataSource.queryResultCache.remove(['all']);
        expect([await page(0), await page(1)]).to.eql(['2 of 2, with 1 posts', '3 of 2, with 0 posts']);
        cache.put('other', 1);
        await dataSource.queryResultCache.clear();
        expect(cache.getKeys()).to.eql(['other']);
      });

      it('keeps nothing that a transaction read, nor of a query that failed', async () => {
        const { cache } = openCache();
        const { dataSource, people } = await connect(cache);
        const rolledBack = dataSource.transaction(async (manager) => {
          await manager.update('person', 1, { name: 'uncommitted' });
          throw new Error((await findAda(manager.getRepository('person'))).name);
        });
        expect((await rejectionOf(rolledBack)).message).to.equal('uncommitted');
        const failed = people.createQueryBuilder('p').where('nonsense').cache(true).getMany();
        expect((await rejectionOf(failed)).name).to.equal('QueryFailedError');
        expect([cache.getKeys(), await findAda(people)]).to.eql([[], ADA]);
      });

      it('caches an interval once its class is registered', async () => {
        const { cache, logger } = openCache('', { classes: { PostgresInterval: load('postgres-interval') } });
        const { people, queries } = await connect(cache);
        const wait = () => people.createQueryBuilder().select("interval '2 days'", 'wait').cache(true).getRawOne();
        await wait();
        expect([(await wait()).wait.toPostgres(), queries(), logger.warnings]).to.eql(['2 days', 1, []]);
      });

      it('answers from the disk after a restart, and goes on without a cache under ignoreErrors', async () => {
        const first = openCache('', PERSISTENT);
        const before = await connect(first.cache, { ignoreErrors: true });
        await findAda(before.people);
        await first.manager.shutdown();
        expect(await findAda(before.people)).to.eql(ADA);
        const { people, queries } = await connect(openCache('', { ...PERSISTENT, directory: first.directory }).cache);
        expect([await findAda(people), queries()]).to.eql([ADA, 0]);
      });

      describeWithRedis('on a clustered cache', () => {
        const open = withRedis();
        it('answers another process', async () => {
          const one = await open('<terracotta/>');
          await findAda((await connect(one.cache)).people);
          const { people, queries } = await connect((await open('<terracotta/>', { name: one.name })).cache);
          expect([await findAda(people), queries()]).to.eql([ADA, 0]);
        });
      });
    });
  }

  it("fits TypeORM's types", () => {
    const uses = VERSIONS.map(
      (version, index) => `
        import { DataSource as Source${index} } from '${version}';
        new Source${index}({ type: 'postgres', cache: { provider: () => new EhcacheQueryResultCache(cache) } });`,
    );
    const source = `
      import { CacheManager } from 'ehcache-ts';
      import { EhcacheQueryResultCache } from 'ehcache-ts/typeorm';
      const cache = CacheManager.create().getAsyncCache('queries');
      ${uses.join('')}`;
    expect(typeErrorsIn(source)).to.eql([]);
  });

  it('has an example', async () => {
    expect(await runExample('orm/typeorm.mjs')).to.eql([
      'from the database: Ada, since 2020',
      'from the cache: Ada, since 2020',
      'after remove: Ada Lovelace, since 2020',
    ]);
  });
});
