import type { JobStatus } from '../../core/job/status.ts';
import { describeBackup } from '../../core/sources/backup-label.ts';
import type { SqlColumn } from '../../core/values/part.ts';
import { counted, formatBytes } from '../../core/values/quantities.ts';
import { charts } from './charts.ts';
import { isNumeric, type Markup, markup, shown } from './markup.ts';
import type { Run } from './messages.ts';

/** A status holds only this much of its query. */
const SQL_IN_STATUS = 1000;

const STYLE = markup`
  :root { color-scheme: light dark; --ink: light-dark(#2563eb, #7aa7ff); --faint: light-dark(#5b6472, #a3abb8); --rule: #8884; }
  body { font: 15px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
  h1 { margin: 0; overflow-wrap: anywhere; }
  h2, figcaption { font-size: 1rem; font-weight: 600; margin: 1.5rem 0 0.5rem; overflow-wrap: anywhere; }
  p, dt, .null { color: var(--faint); }
  figure { margin: 0; }
  figure, .table { overflow-x: auto; }
  svg { width: 100%; min-width: 34rem; max-width: 45rem; font-size: 13px; fill: currentColor; }
  rect, circle { fill: var(--ink); }
  polyline { fill: none; stroke: var(--ink); stroke-width: 2; }
  line { stroke: var(--rule); }
  table { border-collapse: collapse; margin-top: 1.5rem; font-variant-numeric: tabular-nums; }
  th, td { padding: 0.3rem 0.8rem; border-bottom: 1px solid var(--rule); text-align: start; vertical-align: top; }
  td, pre { white-space: pre-wrap; unicode-bidi: isolate; }
  pre, dd { margin: 0; overflow-wrap: anywhere; }
  .number { text-align: end; }
  dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2rem 1.5rem; }`;

/** One page that loads nothing and runs nothing. `rows` are the result's first, as JSON text. */
export function reportPage(
  { report, scheduledTime }: Run,
  status: JobStatus,
  columns: readonly SqlColumn[],
  rows: readonly (readonly string[])[],
): string {
  const { backup } = status.stats;
  const total = status.rows ?? rows.length;
  const isWhole = rows.length === total;
  const extent = isWhole
    ? counted(total, 'row')
    : `the first ${counted(rows.length, 'row')} of ${total.toLocaleString('en-US')}`;
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${report.name}, ${minuteOf(scheduledTime)}</title>
<style>${STYLE}</style>
<h1>${report.name}</h1>
<p>${minuteOf(scheduledTime)}, ${extent}</p>
${backup && markup`<p>${describeBackup(backup, Date.parse(status.startedAt))}</p>`}
${isWhole ? charts(columns, rows) : undefined}
${table(columns, rows)}
<h2>This run</h2>
${facts(status)}
</html>
`.source;
}

function minuteOf(time: string): string {
  return `${time.slice(0, 16).replace('T', ' ')} UTC`;
}

function table(columns: readonly SqlColumn[], rows: readonly (readonly string[])[]): Markup {
  const kinds = columns.map(({ type }) => (isNumeric(type) ? 'number' : 'text'));
  const cell = (json: string, index: number): Markup =>
    markup`<td class="${kinds[index]}${json === 'null' ? ' null' : ''}">${shown(json)}</td>`;
  return markup`<div class="table"><table>
<thead><tr>${columns.map(({ name }, index) => markup`<th scope="col" class="${kinds[index]}">${name}</th>`)}</tr></thead>
<tbody>${rows.map((row) => markup`<tr>${row.map(cell)}</tr>\n`)}</tbody>
</table></div>`;
}

function facts({ id, sql, startedAt, stats, cost }: JobStatus): Markup {
  const entries = {
    Query: markup`<pre>${sql}${sql.length < SQL_IN_STATUS ? '' : '…'}</pre>`,
    Started: minuteOf(startedAt),
    Took: `${stats.seconds.toFixed(1)} s`,
    Read: `${counted(stats.rowsRead, 'row')} (${formatBytes(stats.bytesRead)}) in ${counted(stats.splits, 'split')}`,
    Retries: stats.retries,
    'Estimated cost': cost.dollars.toLocaleString('en-US', {
      style: 'currency',
      currency: 'USD',
      maximumSignificantDigits: 2,
    }),
    Job: id,
  };
  return markup`<dl>${Object.entries(entries).map(([term, fact]) => markup`<dt>${term}</dt><dd>${fact}</dd>\n`)}</dl>`;
}
