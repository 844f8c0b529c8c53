const tasks = new Set<() => void>();

/** The newest first, so that a log is closed before the directory that it is in. */
function runAll(): void {
  for (const task of [...tasks].reverse()) task();
}

/** Runs a task, which must not throw, when the process ends. Returns a function that calls that off. */
export function atExit(task: () => void): () => void {
  if (tasks.size === 0) process.on('exit', runAll);
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0) process.off('exit', runAll);
  };
}
