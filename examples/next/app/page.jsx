// Two servers that share their pages through a Redis on this machine:
//
//   npm ci && npm run build
//   EHCACHE_REDIS_URL=redis://127.0.0.1:6379 npm start -- --port 3001
//   EHCACHE_REDIS_URL=redis://127.0.0.1:6379 npm start -- --port 3002
//
// Both show the same price, and the button on either changes it on both. Without Redis, each has its own.
import { cacheLife, cacheTag, updateTag } from 'next/cache';

async function loadPrice() {
  'use cache';
  cacheTag('prices');
  cacheLife('hours');
  return (1 + Math.random() * 9).toFixed(4);
}

async function reprice() {
  'use server';
  updateTag('prices');
}

export default async function Page() {
  return (
    <form action={reprice}>
      <p>
        Tea costs <output>{await loadPrice()}</output>
      </p>
      <button>Ask again</button>
    </form>
  );
}
