/** Changes to files that failed, and that must be made before the next process reads them. */
export class RetryQueue {
  readonly #actions = new Set<() => void>();

  /** `attempt` runs an action, and returns whether it worked. */
  constructor(private readonly attempt: (action: () => void) => boolean) {}

  get isEmpty(): boolean {
    return this.#actions.size === 0;
  }

  add(action: () => void): void {
    this.#actions.add(action);
  }

  clear(): void {
    this.#actions.clear();
  }

  /** Stops at the first that fails again, which goes to the back. Returns whether the queue is now empty. */
  drain(): boolean {
    if (this.isEmpty) return true;
    for (const action of this.#actions) {
      this.#actions.delete(action);
      if (this.attempt(action)) continue;
      this.#actions.add(action);
      return false;
    }
    return true;
  }
}
