import type { Style } from './style';
import { truncate, escapeControls, widthOf } from './text';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => string;
  readonly isNumeric?: boolean;
}

/** A first cell that is wider than this gets a line to itself, so that one long name does not stretch every row. */
const WIDEST_NAME = 64;
const LONGEST_CELL = 200;
const GAP = '  ';

/** The lines of a table. A column with nothing in it is left out. */
export function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[], style: Style): string[] {
  const filled = columns.filter(({ cell }, index) => index === 0 || rows.some((row) => cell(row) !== ''));
  const cells = [
    filled.map(({ title }) => title),
    ...rows.map((row) => filled.map(({ cell }) => escapeControls(truncate(cell(row), LONGEST_CELL)))),
  ];
  const standsAlone = (text: string, index: number): boolean => index === 0 && widthOf(text) > WIDEST_NAME;
  const widths = filled.map((_, index) =>
    cells.reduce((most, line) => (standsAlone(line[index], index) ? most : Math.max(most, widthOf(line[index]))), 0),
  );
  const pad = (text: string, index: number): string => {
    const padding = ' '.repeat(widths[index] - widthOf(text));
    return filled[index].isNumeric ? padding + text : text + padding;
  };
  const join = (line: string[]): string => line.map(pad).join(GAP).trimEnd();
  const [titles, ...lines] = cells.flatMap((line) =>
    standsAlone(line[0], 0) ? [line[0], join(line.with(0, ''))] : join(line),
  );
  return [style.strong(titles), ...lines];
}
