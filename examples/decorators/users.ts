// A service whose reads are cached, and whose writes keep the cache right.
// After `npm run build`: cd examples/decorators && npx tsc && node dist/users.js
import { setTimeout as sleep } from 'node:timers/promises';
import { CacheManager } from 'ehcache-ts';
import { Cacheable, CacheConfig, CacheEvict, CachePut } from 'ehcache-ts/decorators';

interface User {
  id: number;
  name: string;
}

@CacheConfig('users')
class UserService {
  queries = 0;
  readonly #table = new Map<number, User>([[1, { id: 1, name: 'Ada' }]]);

  @Cacheable()
  async find(id: number): Promise<User | null> {
    this.queries++;
    await sleep(10);
    return this.#table.get(id) ?? null;
  }

  @CachePut({ key: (user) => user.id })
  async save(user: User): Promise<User> {
    this.#table.set(user.id, user);
    return user;
  }

  @CacheEvict()
  async remove(id: number): Promise<void> {
    this.#table.delete(id);
  }
}

async function main(): Promise<void> {
  const users = new UserService();

  await Promise.all(Array.from({ length: 1000 }, () => users.find(1)));
  console.log(`1000 calls of find: ${users.queries} query`);

  await users.save({ id: 1, name: 'Grace' });
  console.log(`after save: ${(await users.find(1))?.name}, ${users.queries} query`);

  await users.remove(1);
  console.log(`after remove: ${await users.find(1)}, ${users.queries} queries`);

  await CacheManager.getInstance().shutdown();
}

void main();
