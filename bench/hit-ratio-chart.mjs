const SERIES = {
  LRU: (x, y) => `<rect x="${x - 4}" y="${y - 4}" width="8" height="8" fill="#8a8a8a"/>`,
  Caffeine: (x, y) => `<path d="M${x} ${y - 6}l6 10h-12z" fill="#d9730d"/>`,
  optimum: (x, y) => `<path d="M${x} ${y - 8}v16" stroke="#222" stroke-width="2"/>`,
  ADAPTIVE: (x, y) => `<circle cx="${x}" cy="${y}" r="4.5" fill="#1467c8"/>`,
};
const [LEFT, TOP, ROW, WIDTH] = [120, 56, 24, 740];

/** One line for each row, with a mark for each policy. */
export function hitRatioChart(rows) {
  const xOf = (percent) => Math.round(LEFT + percent * 5.9);
  const bottom = TOP + rows.length * ROW - ROW / 2;
  const parts = [
    `<rect width="${WIDTH}" height="${bottom + 30}" fill="#fff"/>`,
    ...Object.entries(SERIES).map(
      ([name, mark], index) =>
        `${mark(LEFT + index * 110, 20)}<text x="${LEFT + index * 110 + 12}" y="24">${name}</text>`,
    ),
    ...[0, 20, 40, 60, 80, 100].map(
      (percent) =>
        `<path d="M${xOf(percent)} ${TOP - ROW / 2}V${bottom}" stroke="#ddd"/><text x="${xOf(percent)}" y="${bottom + 18}" text-anchor="middle">${percent}%</text>`,
    ),
    ...rows.map((row, index) => {
      const y = TOP + index * ROW;
      const marks = Object.entries(SERIES).map(([name, mark]) => mark(xOf(row[name]), y));
      return `<text x="${LEFT - 12}" y="${y + 4}" text-anchor="end">${row.title}</text><path d="M${LEFT} ${y}H${xOf(100)}" stroke="#eee"/>${marks.join('')}`;
    }),
  ];
  const size = `viewBox="0 0 ${WIDTH} ${bottom + 30}" width="${WIDTH}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">\n<title>Hit ratios by trace and policy</title>\n${parts.join('\n')}\n</svg>\n`;
}
