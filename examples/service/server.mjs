// Notes over HTTP, with read-through and write-behind in front of SQLite.
//
//   npm ci && npm start
//   curl -X PUT -d 'Buy milk' localhost:8080/notes/1
//   curl localhost:8080/notes/1
//   curl localhost:8080/statistics
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { CacheManager } from 'ehcache-ts';
import { NoteTable } from './note-table.mjs';

const MOST_NOTE_BYTES = 10_000;

const table = new NoteTable(process.env.DATABASE ?? 'notes.db');
const manager = new CacheManager(new URL('ehcache.xml', import.meta.url), { factories: { NoteTable: () => table } });
const notes = manager.requireCache('notes');

async function answer(request) {
  if (request.url === '/statistics') {
    const { hits, writes, writerQueueLength } = notes.getStatistics();
    const { queries, transactions } = table;
    return [200, JSON.stringify({ hits, queries, writes, transactions, writerQueueLength })];
  }
  const [, id] = /^\/notes\/([\w-]+)$/.exec(request.url) ?? [];
  if (id === undefined) return [404, 'No such path'];
  if (request.method === 'GET') {
    const note = await notes.getWithLoader(id, { cacheNotFoundSeconds: 5 });
    return note === null ? [404, 'No such note'] : [200, note.value];
  }
  if (request.method === 'PUT') {
    if (!(Number(request.headers['content-length']) <= MOST_NOTE_BYTES)) return [413, 'Too long, or of no length'];
    await notes.putWithWriter(id, await text(request));
  } else if (request.method === 'DELETE') await notes.removeWithWriter(id);
  else return [405, 'GET, PUT or DELETE'];
  return [202, 'Queued'];
}

const server = createServer(async (request, response) => {
  const [status, body] = await answer(request).catch((error) => [500, error.message]);
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(body);
});
server.listen(process.env.PORT ?? 8080, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));

// A signal that nobody handles would lose the queue.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close(() => manager.shutdown()));
