import { test, vi } from 'vitest';
import defineTests from './under-fake-timers.cjs';

// As a set-up file would: the timers are fake already when the library is loaded.
vi.useFakeTimers();
const [ehcache, management] = [await import('ehcache-ts'), await import('ehcache-ts/management')];
vi.useRealTimers();

defineTests({
  test,
  timers: { install: vi.useFakeTimers, uninstall: vi.useRealTimers, advance: vi.advanceTimersByTime },
  runAll: { runAllTimers: vi.runAllTimers, runAllTimersAsync: vi.runAllTimersAsync },
  ehcache,
  management,
});
