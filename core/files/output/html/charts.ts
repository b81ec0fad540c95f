import type { SqlColumn } from '../../../values/part.ts';
import { isNumeric, type Markup, markup, shown } from './markup.ts';

interface Point {
  readonly label: string;
  /** NaN where there is nothing to draw. */
  readonly value: number;
  /** The value with all its digits. */
  readonly text: string;
}

const MOST_CHARTS = 3;
const MOST_BARS = 40;
const LONGEST_LABEL = 22;
const WIDTH = 720;
const BARS = { left: 180, right: 620, step: 26, thickness: 18 };
const LINE = { left: 80, right: 700, top: 12, bottom: 200, height: 228 };

/**
 * The first column must tell the rows apart. Times there give a line, and anything else bars. Each further column of
 * numbers has a chart of its own, since their scales may differ.
 */
export function charts(columns: readonly SqlColumn[], rows: readonly (readonly string[])[]): Markup[] {
  const labels = rows.map((row) => shown(row[0]!));
  if (rows.length < 2 || new Set(labels).size < rows.length) return [];
  const isTime =
    /^(DATE|TIMESTAMP[\w ]*)$/.test(columns[0]!.type) && labels.every((label) => !isNaN(Date.parse(label)));
  if (!isTime && rows.length > MOST_BARS) return [];

  const series = columns.flatMap(({ name, type }, index) => {
    if (index === 0 || !isNumeric(type)) return [];
    const points = rows.map((row, at) => pointOf(labels[at]!, row[index]!));
    return points.some(({ value }) => !isNaN(value)) ? [{ name, points }] : [];
  });
  return series.slice(0, MOST_CHARTS).map(({ name, points }) => {
    const title = `${name} by ${columns[0]!.name}`;
    return isTime ? figure(title, LINE.height, line(points)) : barChart(title, points);
  });
}

export function barChart(title: string, points: readonly Point[]): Markup {
  return figure(title, points.length * BARS.step, bars(points));
}

function figure(title: string, height: number, drawing: Markup | Markup[]): Markup {
  return markup`<figure><figcaption>${title}</figcaption>
<svg role="img" aria-label="${title}" viewBox="0 0 ${WIDTH} ${height}">${drawing}</svg>
</figure>`;
}

function pointOf(label: string, json: string): Point {
  const value = Number(json);
  return { label, value: Number.isFinite(value) ? value : NaN, text: shown(json) };
}

/** From zero, so that lengths can be compared. */
function extentOf(points: readonly Point[]): [number, number] {
  const values = points.map(({ value }) => value || 0);
  return [Math.min(0, ...values), Math.max(0, ...values)];
}

function scale([least, most]: [number, number], from: number, to: number): (value: number) => number {
  // Halved, so that the span between two huge values is still finite.
  const share = (value: number): number => (value / 2 - least / 2) / (most / 2 - least / 2 || 1);
  return (value) => Math.round(10 * (from + share(value) * (to - from))) / 10;
}

function brief(value: number): string {
  const size = Math.abs(value);
  const notation = size >= 1e15 || (size > 0 && size < 1e-4) ? 'scientific' : size >= 1e6 ? 'compact' : 'standard';
  const digits = notation === 'standard' && size >= 1 ? { maximumFractionDigits: 2 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString('en-US', { notation, ...digits });
}

function shortened(label: string): string {
  const characters = [...label];
  return characters.length > LONGEST_LABEL ? `${characters.slice(0, LONGEST_LABEL - 1).join('')}…` : label;
}

function bars(points: readonly Point[]): Markup[] {
  const x = scale(extentOf(points), BARS.left, BARS.right);
  return points.map(({ label, value, text }, index) => {
    const [start, end] = [x(Math.min(0, value || 0)), x(Math.max(0, value || 0))];
    return markup`<g transform="translate(0 ${index * BARS.step})"><title>${label}: ${text}</title>
<text x="${BARS.left - 8}" y="14" text-anchor="end">${shortened(label)}</text>
<rect x="${start}" width="${(end - start).toFixed(1)}" height="${BARS.thickness}"/>
<text x="${end + 6}" y="14">${isNaN(value) ? text : brief(value)}</text></g>`;
  });
}

function line(unsorted: readonly Point[]): Markup {
  const points = unsorted.map((point) => ({ ...point, time: Date.parse(point.label) })).sort((a, b) => a.time - b.time);
  const [first, last] = [points[0]!, points.at(-1)!];
  const [least, most] = extentOf(points);
  const x = scale([first.time, last.time], LINE.left, LINE.right);
  const y = scale([least, most], LINE.bottom, LINE.top);

  const rules = [...new Set([least, least / 2 + most / 2, most])].map(
    (value) => markup`<line x1="${LINE.left}" x2="${LINE.right}" y1="${y(value)}" y2="${y(value)}"/>
<text x="${LINE.left - 8}" y="${y(value) + 4}" text-anchor="end">${brief(value)}</text>`,
  );
  // A missing value breaks the line, since joining its neighbours would invent one.
  const stretches: string[][] = [[]];
  for (const { time, value } of points) {
    if (isNaN(value)) stretches.push([]);
    else stretches.at(-1)!.push(`${x(time)},${y(value)}`);
  }
  const dots = points
    .filter(({ value }) => !isNaN(value))
    .map(
      ({ label, time, value, text }) =>
        markup`<circle cx="${x(time)}" cy="${y(value)}" r="2.5"><title>${label}: ${text}</title></circle>`,
    );
  return markup`${rules}
${stretches.filter((stretch) => stretch.length > 1).map((stretch) => markup`<polyline points="${stretch.join(' ')}"/>`)}${dots}
<text x="${LINE.left}" y="${LINE.height - 6}">${first.label}</text>
<text x="${LINE.right}" y="${LINE.height - 6}" text-anchor="end">${last.label}</text>`;
}
