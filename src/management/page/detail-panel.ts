import type { CacheDetail, Overview } from '../views';
import { historyCharts, tierBar } from './charts';
import type { Client } from './client';
import { hitRatioOf, loadMillisOf } from './columns';
import { byId, make, setText } from './dom';
import { count, duration, percent } from './format';
import { RemovalForm } from './removal-form';
import { SettingsForm } from './settings-form';

/** The cache that is open: its charts, its figures and what can be done to it. */
export class DetailPanel {
  readonly #element = byId('detail');
  readonly #forms: (SettingsForm | RemovalForm)[];

  constructor(client: Client, refresh: () => Promise<void>) {
    this.#forms = [new SettingsForm(client, refresh), new RemovalForm(client, refresh)];
  }

  show(cache: CacheDetail, overview: Overview): void {
    const heading = byId('name');
    const isNew = this.#element.hidden || heading.textContent !== cache.name;
    if (isNew) for (const form of this.#forms) form.reset();
    setText(heading, cache.name);
    setText(byId('about'), about(cache));
    byId('charts').replaceChildren(...historyCharts(cache.history));
    byId('tiers').replaceChildren(...cache.tiers.map(tierBar));
    const figures = Object.entries(figuresOf(cache));
    byId('figures').replaceChildren(
      ...figures.map(([term, text]) => make('div', {}, make('dt', {}, term), make('dd', {}, text))),
    );
    for (const form of this.#forms) form.show(cache, overview);
    this.#element.hidden = false;
    if (isNew) this.focus();
  }

  focus(): void {
    byId('name').focus();
  }

  hide(): void {
    for (const form of this.#forms) form.reset();
    this.#element.hidden = true;
  }
}

function about({ isClustered, decorators }: CacheDetail): string {
  const clustered = isClustered ? "Its entries are in Redis. The figures and tiers are this process's." : '';
  return `${clustered} ${decorators.length > 0 ? `Decorated as ${decorators.join(', ')}.` : ''}`.trim();
}

function figuresOf(cache: CacheDetail): Record<string, string> {
  const { statistics } = cache;
  return {
    Hits: count(statistics.hits),
    Misses: count(statistics.misses),
    'Overall ratio': percent(hitRatioOf(cache)),
    Evictions: count(statistics.evictions),
    Expirations: count(statistics.expirations),
    Loads: count(statistics.loads),
    'Failed loads': count(statistics.loadFailures),
    // The JSON of a cache without stale copies has no such field.
    'Stale hits': count((statistics as Partial<typeof statistics>).staleHits ?? 0),
    'Average load': duration(loadMillisOf(cache)),
  };
}
