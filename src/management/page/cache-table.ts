import type { CacheSummary } from '../views';
import { type Column, COLUMNS } from './columns';
import { byId, make, setText } from './dom';

interface Row {
  cache: CacheSummary;
  readonly element: HTMLTableRowElement;
  readonly button: HTMLButtonElement;
}

const STEPS: Record<string, number | undefined> = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: 10,
  PageUp: -10,
  End: Infinity,
  Home: -Infinity,
};
const NAMES = new Intl.Collator(undefined, { numeric: true });

/**
 * The list of caches. It is one stop for the Tab key, however long it is. New figures go into the rows where they are,
 * so neither the focus nor what is under the pointer moves: rows are sorted only when asked, or when caches come or go.
 */
export class CacheTable {
  readonly #rows = new Map<string, Row>();
  readonly #filter = byId<HTMLInputElement>('filter');
  #shown: Row[] = [];
  #tabStop: Row | undefined;
  /** No column is by name. */
  #order: { column?: Column; sign: number } = { sign: 1 };

  constructor(private readonly onOpen: (name: string) => void) {
    byId('columns').append(this.#heading(undefined), ...COLUMNS.map((column) => this.#heading(column)));
    this.#filter.addEventListener('input', () => this.#arrange());
    this.#filter.addEventListener('keydown', (event) => {
      if (event.key === 'ArrowDown') this.#moveTo(0, event);
      if (event.key === 'Enter') (this.#rows.get(this.#filter.value.trim()) ?? this.#shown.at(0))?.button.click();
    });
    byId('rows').addEventListener('keydown', (event) => {
      const step = STEPS[event.key];
      if (step !== undefined) this.#moveTo(this.#shown.indexOf(this.#tabStop!) + step, event);
    });
  }

  show(caches: readonly CacheSummary[]): void {
    const isSameSet = caches.length === this.#rows.size && caches.every(({ name }) => this.#rows.has(name));
    const names = new Set(caches.map(({ name }) => name));
    for (const name of this.#rows.keys()) if (!names.has(name)) this.#rows.delete(name);
    for (const cache of caches) {
      const row = this.#rows.get(cache.name) ?? this.#add(cache);
      row.cache = cache;
      COLUMNS.forEach((column, index) => row.element.cells[index + 1].replaceChildren(...column.content(cache)));
    }
    if (!isSameSet || caches.length === 0) this.#arrange();
  }

  /** Marks the row of the cache that is open, and no other. */
  mark(name: string | undefined): void {
    for (const { cache, button } of this.#rows.values())
      button.setAttribute('aria-current', String(cache.name === name));
  }

  focus(): void {
    (this.#tabStop?.button ?? this.#filter).focus();
  }

  #add(cache: CacheSummary): Row {
    const button = make('button', { tabIndex: -1 }, cache.name);
    const element = make('tr', {}, make('th', { scope: 'row' }, button));
    for (const { title } of COLUMNS) element.insertCell().dataset.title = title;
    const row = { cache, element, button };
    button.addEventListener('focus', () => this.#setTabStop(row));
    element.addEventListener('click', () => {
      this.#setTabStop(row);
      this.onOpen(cache.name);
    });
    this.#rows.set(cache.name, row);
    return row;
  }

  #heading(column: Column | undefined): HTMLElement {
    const heading = make('th', { scope: 'col' }, make('button', {}, column?.title ?? 'Cache'));
    if (column === undefined) heading.setAttribute('aria-sort', 'ascending');
    heading.addEventListener('click', () => {
      this.#order = { column, sign: this.#order.column === column ? -this.#order.sign : column ? -1 : 1 };
      for (const other of byId('columns').children) other.removeAttribute('aria-sort');
      heading.setAttribute('aria-sort', this.#order.sign > 0 ? 'ascending' : 'descending');
      this.#arrange();
    });
    return heading;
  }

  #arrange(): void {
    const wanted = this.#filter.value.trim().toLowerCase();
    const hadFocus = byId('rows').contains(document.activeElement);
    this.#shown = [...this.#rows.values()]
      .filter(({ cache }) => [cache.name, ...cache.decorators].some((name) => name.toLowerCase().includes(wanted)))
      .sort((a, b) => this.#compare(a.cache, b.cache));
    byId('rows').replaceChildren(...this.#shown.map(({ element }) => element));
    setText(byId('count'), `${this.#shown.length} of ${this.#rows.size}`);
    if (!this.#shown.includes(this.#tabStop!)) this.#setTabStop(this.#shown.at(0));
    if (hadFocus) this.focus();
  }

  #compare(a: CacheSummary, b: CacheSummary): number {
    const { column, sign } = this.#order;
    if (column === undefined) return sign * NAMES.compare(a.name, b.name);
    const rank = (cache: CacheSummary): number => sign * (column.value(cache) ?? sign * Infinity);
    return rank(a) - rank(b) || NAMES.compare(a.name, b.name);
  }

  #moveTo(index: number, event: Event): void {
    event.preventDefault();
    this.#shown.at(Math.max(0, Math.min(index, this.#shown.length - 1)))?.button.focus();
  }

  #setTabStop(row: Row | undefined): void {
    if (this.#tabStop !== undefined) this.#tabStop.button.tabIndex = -1;
    if (row !== undefined) row.button.tabIndex = 0;
    this.#tabStop = row;
  }
}
