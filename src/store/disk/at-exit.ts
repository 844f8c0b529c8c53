import { shared } from '../../core/copies';

/** `isLast` is false if other code listens for the exit too, and may yet use a cache. A task must not throw. */
export type ExitTask = (isLast: boolean) => void;

/** Tasks that share one listener, so that Node does not warn of a leak. */
function exitTasks(listen: 'on' | 'prependListener'): (task: ExitTask) => () => void {
  const tasks = new Set<ExitTask>();
  const runAll = (): void => {
    const isLast = process.listeners('exit').at(-1) === runAll;
    for (const task of [...tasks]) task(isLast);
  };
  return (task) => {
    if (tasks.size === 0) process[listen]('exit', runAll);
    tasks.add(task);
    return () => {
      if (tasks.delete(task) && tasks.size === 0) process.off('exit', runAll);
    };
  };
}

/** Runs a task when the process ends. Returns a function that calls that off. */
export const atExit = shared('exit tasks', () => exitTasks('on'));

/** The same, ahead of other listeners: one that throws, or exits again, keeps those after it from running. */
export const firstAtExit = shared('first exit tasks', () => exitTasks('prependListener'));
