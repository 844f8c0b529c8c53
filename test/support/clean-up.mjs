const tasks = [];

/** Runs a task when the current test ends, the newest first. */
export function afterTest(task) {
  tasks.push(task);
}

export async function cleanUp() {
  const failures = [];
  while (tasks.length > 0)
    await Promise.resolve()
      .then(tasks.pop())
      .catch((error) => failures.push(error));
  if (failures.length > 0) throw failures[0];
}
