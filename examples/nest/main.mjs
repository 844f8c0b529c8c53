// A NestJS application whose CacheModule keeps its entries in an Ehcache. Nest's decorators are called as functions here,
// so that it runs without a compiler.
//
//   node examples/nest/main.mjs
import 'reflect-metadata';
import { CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
import { Dependencies, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CacheManager } from 'ehcache-ts';
import { KeyvEhcache } from 'ehcache-ts/keyv';

class EhcacheModule {
  constructor(manager) {
    this.manager = manager;
  }

  onApplicationShutdown() {
    return this.manager.shutdown();
  }
}
Dependencies(CacheManager)(EhcacheModule);
Module({
  providers: [{ provide: CacheManager, useFactory: () => new CacheManager(new URL('ehcache.xml', import.meta.url)) }],
  exports: [CacheManager],
})(EhcacheModule);

class UserService {
  #table = new Map([['u1', 'Ada']]);
  queries = 0;

  constructor(cache) {
    this.cache = cache;
  }

  nameOf(id) {
    return this.cache.wrap(id, async () => (this.queries++, this.#table.get(id)));
  }

  async rename(id, name) {
    this.#table.set(id, name);
    await this.cache.del(id);
  }
}
Dependencies(CACHE_MANAGER)(UserService);

class AppModule {}
Module({
  imports: [
    CacheModule.registerAsync({
      imports: [EhcacheModule],
      inject: [CacheManager],
      useFactory: (manager) => ({ stores: [new KeyvEhcache(manager.requireCache('users'))], ttl: 30_000 }),
    }),
  ],
  providers: [UserService],
})(AppModule);

const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error', 'warn'] });
const [users, cache] = [app.get(UserService), app.get(CacheManager).requireCache('users')];

console.log(`${await users.nameOf('u1')}, ${await users.nameOf('u1')}: ${users.queries} query`);
console.log(`the entry lives for ${cache.getQuiet(cache.getKeys()[0]).getTimeToLive()} s`);
await users.rename('u1', 'Grace');
console.log(`after a rename, ${await users.nameOf('u1')}: ${users.queries} queries`);

await app.close();
console.log(cache.getStatus());
