import { pluralize, formatNumber, formatPercent } from '../terminal/text';
import type { PolicyName, Run } from './replay';
import type { Simulation } from './simulate';

const [WIDTH, HEIGHT] = [820, 460];
const PLOT = { left: 64, right: 640, top: 72, bottom: 400 };
const LEGEND_LEFT = PLOT.right + 32;
const LEGEND_ROW = 24;
/** So that no mark sits on the frame. */
const INSET = 20;
const DIGIT_WIDTH = 7.5;

/** Colours that stay apart for the colour-blind (Okabe and Ito), and shapes for a print in grey. */
const SERIES_STYLES: Record<PolicyName, { colour: string; shape: string }> = {
  LRU: { colour: '#333333', shape: 'm-4-4h8v8h-8z' },
  LFU: { colour: '#d55e00', shape: 'm0-5.5l5 9h-10z' },
  FIFO: { colour: '#009e73', shape: 'm0 5.5l5-9h-10z' },
  LIFO: { colour: '#cc79a7', shape: 'm-4-4l8 8m0-8l-8 8' },
  CLOCK: { colour: '#e69f00', shape: 'm0-5l5 5l-5 5l-5-5z' },
  ADAPTIVE: { colour: '#0072b2', shape: 'm-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0' },
};

/** Hit ratio over size, on a logarithmic scale, with a line for each policy. No text in it comes from the user. */
export function drawChart({ reads, distinctKeys, maxHitRatio, results, recommendation }: Simulation): string {
  const sizes = [...new Set(results.map(({ size }) => size))];
  const policies = [...new Set(results.map(({ policy }) => policy))];
  const span = Math.log(sizes.at(-1)! / sizes[0]);
  const xOf = (size: number): number =>
    between(PLOT.left + INSET, PLOT.right - INSET, span === 0 ? 0.5 : Math.log(size / sizes[0]) / span);
  const step = [0.01, 0.02, 0.05].find((each) => maxHitRatio <= each * 10) ?? 0.1;
  const steps = Math.max(Math.ceil(maxHitRatio / step), 1);
  const yOf = (ratio: number): number => between(PLOT.bottom, PLOT.top, ratio / (step * steps));
  const pointOf = ({ size, hitRatio }: Run): string => `${xOf(size)} ${yOf(hitRatio)}`;
  const legendY = (row: number): number => PLOT.top + 8 + row * LEGEND_ROW;
  const legend = (row: number, label: string): string => text(LEGEND_LEFT + 32, legendY(row) + 4, label);

  const parts = [
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(PLOT.left, 30, 'Hit ratio by size and policy', 'font-size="17" font-weight="bold"'),
    text(PLOT.left, 50, `${pluralize(reads, 'read')} of ${pluralize(distinctKeys, 'distinct key')}`),
    text((PLOT.left + PLOT.right) / 2, PLOT.bottom + 44, 'maxEntriesLocalHeap', 'text-anchor="middle"'),
  ];
  for (let index = 0; index <= steps; index++) {
    const y = yOf(index * step);
    parts.push(`<path d="M${PLOT.left} ${y}H${PLOT.right}" stroke="#ddd"/>`);
    parts.push(text(PLOT.left - 8, y + 4, `${Math.round(index * step * 100)}%`, 'text-anchor="end"'));
  }
  let labelledUpTo = 0;
  for (const size of sizes) {
    const [x, label] = [xOf(size), formatNumber(size)];
    const reach = ((label.length + 1) * DIGIT_WIDTH) / 2;
    if (x - reach < labelledUpTo) continue;
    labelledUpTo = x + reach;
    parts.push(`<path d="M${x} ${PLOT.top}V${PLOT.bottom + 5}" stroke="#ddd"/>`);
    parts.push(text(x, PLOT.bottom + 20, label, 'text-anchor="middle"'));
  }
  const dashes = `M${PLOT.left} ${yOf(maxHitRatio)}H${PLOT.right}M${LEGEND_LEFT} ${legendY(policies.length)}h24`;
  parts.push(`<path d="${dashes}" stroke="#777" stroke-dasharray="5 4"/>`);
  parts.push(legend(policies.length, `no limit: ${formatPercent(maxHitRatio)}`));

  for (const [row, policy] of policies.entries()) {
    const { colour, shape } = SERIES_STYLES[policy];
    const points = results.filter((run) => run.policy === policy).map(pointOf);
    const marks = [...points, `${LEGEND_LEFT + 12} ${legendY(row)}`].map((point) => `M${point}${shape}`);
    const lines = `M${points.join('L')}M${LEGEND_LEFT} ${legendY(row)}h24`;
    parts.push(`<path d="${lines}${marks.join('')}" fill="none" stroke="${colour}" stroke-width="1.75"/>`);
    parts.push(legend(row, policy));
  }
  if (recommendation !== null) {
    const { size, policy, hitRatio } = recommendation;
    const row = policies.length + 1.5;
    parts.push(ring(xOf(size), yOf(hitRatio)), ring(LEGEND_LEFT + 12, legendY(row)), legend(row, 'recommended:'));
    parts.push(legend(row + 0.7, policy), legend(row + 1.4, `at ${formatNumber(size)}`));
  }
  const frame = `viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" height="${HEIGHT}"`;
  const opening = `<svg xmlns="http://www.w3.org/2000/svg" ${frame} role="img" font-family="sans-serif" font-size="12">`;
  return [opening, '<title>Hit ratio by size and policy</title>', ...parts, '</svg>', ''].join('\n');
}

function between(from: number, to: number, fraction: number): number {
  return Number((from + (to - from) * fraction).toFixed(1));
}

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x}" y="${y}" fill="#222" ${attributes}>${content}</text>`;
}

function ring(x: number, y: number): string {
  return `<circle cx="${x}" cy="${y}" r="11" fill="none" stroke="#222" stroke-width="2"/>`;
}
