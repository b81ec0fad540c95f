import { charts } from '../../core/files/output/html/charts.ts';
import { htmlPage, htmlTable } from '../../core/files/output/html/document.ts';
import { isNumeric, type Markup, markup } from '../../core/files/output/html/markup.ts';
import type { JobStatus } from '../../core/job/status.ts';
import { describeBackup } from '../../core/sources/backup-label.ts';
import type { SqlColumn } from '../../core/values/part.ts';
import { counted, formatBytes } from '../../core/values/quantities.ts';
import type { Run } from './messages.ts';

/** A status holds only this much of its query. */
const SQL_IN_STATUS = 1000;

/** `rows` are the result's first, as JSON text. */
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
  const kinds = columns.map(({ name, type }) => ({ name, isNumber: isNumeric(type) }));
  const body = markup`<h1>${report.name}</h1>
<p>${minuteOf(scheduledTime)}, ${extent}</p>
${backup && markup`<p>${describeBackup(backup, Date.parse(status.startedAt))}</p>`}
${isWhole ? charts(columns, rows) : undefined}
${htmlTable(kinds, rows)}
<h2>This run</h2>
${facts(status)}`;
  return htmlPage(`${report.name}, ${minuteOf(scheduledTime)}`, body);
}

function minuteOf(time: string): string {
  return `${time.slice(0, 16).replace('T', ' ')} UTC`;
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
