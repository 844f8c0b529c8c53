/** `isLast` is false if other code listens for the exit too, and may yet use a cache. A task must not throw. */
export type ExitTask = (isLast: boolean) => void;

const tasks = new Set<ExitTask>();

/** The newest first, so that a log is written before the directory that it is in is given up. */
function runAll(): void {
  const isLast = process.listeners('exit').at(-1) === runAll;
  for (const task of [...tasks].reverse()) task(isLast);
}

/** Runs a task when the process ends. Returns a function that calls that off. */
export function atExit(task: ExitTask): () => void {
  if (tasks.size === 0) process.on('exit', runAll);
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0) process.off('exit', runAll);
  };
}
