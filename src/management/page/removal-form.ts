import type { CacheDetail, Overview } from '../views';
import type { Client } from './client';
import { byId, onSubmit, report } from './dom';
import { entries } from './format';

/** Removes a key or a tag, and clears the cache once that is confirmed. */
export class RemovalForm {
  readonly #outcome = byId('removal-outcome');
  readonly #subject = byId<HTMLInputElement>('subject');
  readonly #dialog = byId<HTMLDialogElement>('confirmation');
  #cache: CacheDetail | undefined;

  constructor(
    private readonly client: Client,
    private readonly refresh: () => Promise<void>,
  ) {
    onSubmit('removal', () => report(this.#outcome, () => this.#remove()));
    byId('clear').addEventListener('click', () => this.#ask());
    byId('cancel').addEventListener('click', () => this.#dialog.close());
    byId('confirm').addEventListener('click', () => void report(this.#outcome, () => this.#clear()));
  }

  /** A question about one cache must not be answered for another. */
  reset(): void {
    this.#dialog.close();
    this.#subject.value = this.#outcome.textContent = '';
  }

  show(cache: CacheDetail, { isReadOnly }: Overview): void {
    this.#cache = cache;
    byId<HTMLFieldSetElement>('removal-controls').disabled = isReadOnly;
  }

  async #remove(): Promise<string> {
    const [kind, text] = [byId<HTMLSelectElement>('kind').value, this.#subject.value];
    const subject = kind === 'tag' ? { tag: text } : { key: kind === 'json' ? parseKey(text) : text };
    const { removed } = await this.client.remove(this.#cache!.name, subject);
    await this.refresh();
    if (removed > 0) return `Removed ${entries(removed)}.`;
    const hint =
      kind === 'text' && /^(-?\d|[[{])/.test(text) ? ' For a key that is no string, choose Key as JSON.' : '';
    return `No entry has the ${kind === 'tag' ? 'tag' : 'key'} ${text}.${hint}`;
  }

  #ask(): void {
    const { name, isClustered } = this.#cache!;
    const reach = isClustered ? ', for all processes' : '';
    byId('question').textContent = `Remove every entry of “${name}”${reach}? This cannot be undone.`;
    this.#dialog.showModal();
  }

  async #clear(): Promise<string> {
    this.#dialog.close();
    await this.client.clear(this.#cache!.name);
    await this.refresh();
    return 'Cleared.';
  }
}

function parseKey(text: string): unknown {
  // Nobody writes the key 1.5 as 1.500, so that dot separates thousands.
  if (/^-?[1-9]\d{0,2}\.\d\d0$/.test(text.trim())) {
    throw new Error(`${text} is ambiguous. Write ${text.replace('.', '')}, or ${Number(text)}.`);
  }
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('That is not JSON. Write the key as 42, or as ["user", 42].');
  }
}
