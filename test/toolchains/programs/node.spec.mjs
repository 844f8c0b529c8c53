import { mock, test } from 'node:test';
import * as ehcache from 'ehcache-ts';
import * as management from 'ehcache-ts/management';
import defineTests from './under-fake-timers.cjs';

defineTests({
  test,
  timers: {
    install: () => mock.timers.enable({ apis: ['setTimeout', 'setInterval', 'Date'], now: Date.now() }),
    uninstall: () => mock.timers.reset(),
    advance: (millis) => mock.timers.tick(millis),
  },
  runAll: { runAll: () => mock.timers.runAll() },
  ehcache,
  management,
});
