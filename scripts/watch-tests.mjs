// Usage: npm run test:watch -- [arguments of Mocha]
// Starts Mocha afresh after each edit. Mocha's own --watch neither reloads ES modules nor rebuilds the source.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { watch } from 'chokidar';
import { MOCHA, ROOT } from './paths.mjs';

const WATCHED = ['src', 'test', 'scripts', 'examples', 'ehcache.xsd.json', 'ehcache-failsafe.xml'];
const IGNORED = /(^|[/\\])(node_modules|generated)([/\\]|$)/;
/** An editor's save, or a checkout, is several changes. */
const QUIET_MILLIS = 100;

let running;
let timer;

/** Ends Mocha's whole process group, which takes the servers and children of its tests along. */
function stop() {
  if (running !== undefined) process.kill(-running.pid, 'SIGKILL');
  running = undefined;
}

function start() {
  stop();
  const args = [MOCHA, ...process.argv.slice(2)];
  const mocha = spawn(process.execPath, args, { cwd: ROOT, detached: true, stdio: ['ignore', 'inherit', 'inherit'] });
  running = mocha;
  mocha.on('exit', () => {
    if (running !== mocha) return;
    running = undefined;
    console.log('\nWaiting for a change. Ctrl-C ends it.');
  });
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());
process.on('exit', stop);

const watcher = watch(WATCHED, {
  cwd: ROOT,
  ignoreInitial: true,
  ignored: (path) => IGNORED.test(path.replace(ROOT, '')),
});
watcher.on('all', (_, path) => {
  clearTimeout(timer);
  timer = setTimeout(() => {
    console.log(`\n${path} has changed.`);
    start();
  }, QUIET_MILLIS);
});
await once(watcher, 'ready');
start();
