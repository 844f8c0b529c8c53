require('./under-fake-timers.cjs')({
  test,
  timers: { install: jest.useFakeTimers, uninstall: jest.useRealTimers, advance: jest.advanceTimersByTime },
  runAll: { runAllTimers: jest.runAllTimers, runAllTimersAsync: jest.runAllTimersAsync },
  ehcache: require('ehcache-ts'),
  management: require('ehcache-ts/management'),
});
