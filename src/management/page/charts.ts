import type { Sample, TierUsage } from '../views';
import { make } from './dom';
import { count, duration, entries, percent, size } from './format';

const SVG = 'http://www.w3.org/2000/svg';
const TIER_NAMES = { heap: 'heap', offHeap: 'off-heap', disk: 'disk' };

/** A line on a scale from 0 to `top`, with a gap where a value is null. The text beside it gives the figures. */
export function line(values: readonly (number | null)[], top: number): SVGElement {
  const steps = values.map((value, index) => {
    if (value === null) return '';
    const point = `${index} ${(1 - value / top).toFixed(3)}`;
    // A stroke of no length shows a lone value as a dot.
    return (values[index - 1] ?? null) === null ? `M${point}h0` : `L${point}`;
  });
  const [svg, path] = [document.createElementNS(SVG, 'svg'), document.createElementNS(SVG, 'path')];
  svg.setAttribute('viewBox', `0 0 ${Math.max(values.length - 1, 1)} 1`);
  svg.setAttribute('preserveAspectRatio', 'none');
  svg.setAttribute('aria-hidden', 'true');
  path.setAttribute('d', steps.join(''));
  svg.append(path);
  return svg;
}

/** The hit ratio, the evictions and the load time, sample by sample. */
export function historyCharts(history: readonly Sample[]): HTMLElement[] {
  if (history.length === 0) return [make('p', { className: 'note' }, 'There are no samples.')];
  const [from, to] = [history[0], history.at(-1)!].map(({ time }) => new Date(time).toLocaleTimeString());
  const chart = (title: string, name: keyof Sample, format: (value: number | null) => string): HTMLElement => {
    const values = history.map((sample) => sample[name]);
    const top = name === 'hitRatio' ? 1 : values.reduce<number>((most, value) => Math.max(most, value ?? 0), 0);
    const caption = make('figcaption', {}, title, make('b', {}, format(values.at(-1)!)));
    const scale = name === 'hitRatio' ? `0 to 100%, from ${from} to ${to}` : top === 0 ? 'none' : `0 to ${format(top)}`;
    return make('figure', {}, caption, line(values, top || 1), make('p', { className: 'note' }, scale));
  };
  return [
    chart('Hit ratio', 'hitRatio', percent),
    chart('Evictions per sample', 'evictions', (value) => count(value ?? 0)),
    chart('Load time', 'averageLoadMillis', duration),
  ];
}

/** From 0 to 1, by whichever limit is nearer. Null if the tier has none. */
export function fullness(fill: TierUsage): number | null {
  if (fill.maxEntries === null && fill.maxBytes === null) return null;
  return Math.min(
    1,
    Math.max(fill.entries / (fill.maxEntries ?? Infinity), (fill.bytes ?? 0) / (fill.maxBytes || Infinity)),
  );
}

/** A tier's name, a bar, and the same in figures. */
export function tierBar(fill: TierUsage): HTMLElement {
  const { maxEntries, bytes, maxBytes } = fill;
  const level = make('div', {});
  level.style.width = `${(fullness(fill) ?? 0) * 100}%`;
  const figures = [maxEntries === null ? entries(fill.entries) : `${count(fill.entries)} of ${count(maxEntries)}`];
  if (maxBytes !== null) figures.push(`${size(bytes ?? 0)} of ${size(maxBytes)}${fill.isPooled ? ' shared' : ''}`);
  else if (bytes !== null) figures.push(size(bytes));
  const bar = make('div', { className: 'bar' }, level);
  return make('div', { className: 'tier' }, make('span', {}, TIER_NAMES[fill.tier]), bar, figures.join(', '));
}
