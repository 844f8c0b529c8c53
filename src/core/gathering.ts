/** So long the answers that have come wait for the others, which may be behind another process's load or a dead shard. */
const PATIENCE_MILLIS = 50;

/** Answers that are asked for in one step, and come from several servers. It passes them on together, in the order of asking. */
export class Gathering {
  #open = 0;
  #timer: NodeJS.Timeout | undefined;
  #end!: () => void;
  readonly #ended = new Promise<void>((resolve) => (this.#end = resolve));

  add<T>(answer: Promise<T>): Promise<T> {
    const onAnswer = (): void => {
      this.#timer ??= setTimeout(this.#end, PATIENCE_MILLIS);
      if (--this.#open > 0) return;
      clearTimeout(this.#timer);
      this.#end();
    };
    this.#open++;
    answer.then(onAnswer, onAnswer);
    return this.#ended.then(() => answer);
  }
}
