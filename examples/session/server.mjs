// An Express server whose logins survive a restart. It asks for no password.
//
//   SESSIONS=/tmp/sessions SESSION_SECRET=change-me node examples/session/server.mjs
//   curl -c /tmp/cookies -X POST http://127.0.0.1:3000/login/ada
//   (stop the server, and start it again)
//   curl -b /tmp/cookies http://127.0.0.1:3000/
import { CacheManager } from 'ehcache-ts';
import { EhcacheStore } from 'ehcache-ts/session';
import express from 'express';
import session from 'express-session';

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const app = express();
app.use(
  session({
    store: new EhcacheStore(manager.requireCache('sessions')),
    secret: process.env.SESSION_SECRET,
    cookie: { maxAge: 3_600_000, sameSite: 'lax' },
    rolling: true,
    resave: false,
    saveUninitialized: false,
  }),
);

app.get('/', (request, response) => response.type('text').send(request.session.user ?? 'Nobody'));

app.post('/login/:user', (request, response, next) => {
  // A new id, so that one that was known before the login is worth nothing after it.
  request.session.regenerate((error) => {
    if (error) return next(error);
    request.session.user = request.params.user;
    response.send('Welcome');
  });
});

app.post('/logout', (request, response, next) => {
  request.session.destroy((error) => (error ? next(error) : response.send('Goodbye')));
});

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`http://127.0.0.1:${server.address().port}`);
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close(() => manager.shutdown()));
