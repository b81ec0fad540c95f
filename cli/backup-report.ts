// `ringscan backups report`, as text and as a page.
import { Readable } from 'node:stream';
import {
  type Distribution,
  EXPIRY_DAYS,
  type PartitionFigures,
  reportOn,
  type TableReport,
} from '../core/api/backup-report.ts';
import type { Backups } from '../core/api/backups.ts';
import { runnerOf } from '../core/api/changes/change.ts';
import type { Connection } from '../core/api/connection.ts';
import { nameOf, parseTableName, requireKeyspace } from '../core/cql/table.ts';
import { RingscanError, toRingscanError } from '../core/errors.ts';
import { barChart } from '../core/files/output/html/charts.ts';
import { htmlPage, htmlTable } from '../core/files/output/html/document.ts';
import { type Markup, markup } from '../core/files/output/html/markup.ts';
import { printable } from '../core/files/output/table-text.ts';
import { checkedTarget, writeWhole } from '../core/files/output/whole-file.ts';
import { describeBackup } from '../core/sources/backup-label.ts';
import { innerTableOf } from '../core/sources/inner-tables.ts';
import { counted, formatBytes } from '../core/values/quantities.ts';
import { withJobProgress } from './progress.ts';
import { tableOfTexts } from './table.ts';
import { note, output } from './terminal.ts';

export interface ReportFlags {
  readonly output?: string;
  readonly top: number;
}

/** Its first column is text, and the others are figures. */
interface Section {
  readonly title: string;
  readonly names: readonly string[];
  readonly rows: string[][];
}

const LONGEST_KEY = 60;

export async function report(
  names: readonly string[],
  flags: ReportFlags,
  backups: Backups,
  connection: Connection,
  signal: AbortSignal,
): Promise<void> {
  const { defaults } = connection;
  const file = flags.output === '-' ? undefined : flags.output;
  if (file !== undefined && !/\.(html?|txt)$/i.test(file))
    throw new RingscanError('USAGE', 'A report is written as .html or .txt. For rows, query "table$partitions".');
  const target = file === undefined ? undefined : await checkedTarget(file);
  const catalog = await runnerOf(connection).source.open(defaults);
  const named = names
    .map(parseTableName)
    .map(({ keyspace = defaults.keyspace, name }) => ({ keyspace: requireKeyspace(keyspace, name), name }));
  const inner = named.map(({ name }) => innerTableOf(name)).find(Boolean);
  if (inner) throw new RingscanError('USAGE', `A report is about a table itself. Give ${inner.table}.`);
  const all = async (): Promise<typeof named> =>
    (await catalog.tables()).filter(({ keyspace }) => keyspace === (defaults.keyspace ?? keyspace));
  const { label } = await backups.open(defaults.backupName);

  const [reports, faults] = [[] as TableReport[], [] as RingscanError[]];
  for (const { keyspace, name } of named.length > 0 ? named : await all()) {
    try {
      const table = await catalog.table(keyspace, name);
      if (reports.some((each) => each.table === nameOf(table))) continue;
      reports.push(
        await withJobProgress((onProgress) =>
          reportOn(table, flags.top, label.takenAt, connection, { signal, onProgress }),
        ),
      );
    } catch (thrown) {
      const { code, message } = toRingscanError(thrown);
      if (named.length > 0 || signal.aborted) throw thrown;
      faults.push(new RingscanError(code, `${nameOf({ keyspace, name })} is left out. ${message}`));
    }
  }
  reports.sort((a, b) => b.storedBytes - a.storedBytes);
  const lead = [describeBackup(catalog.backup!, Date.now()), ...faults.map(({ message }) => message)];
  const text = /\.html?$/i.test(file ?? '') ? pageOf(label.name, lead, reports) : textOf(lead, reports);
  await (target ? writeWhole(Readable.from([text]), target, false) : output(text));
  if (target) lead.slice(1).forEach(note);
  if (faults[0]) throw new RingscanError(faults[0].code, `The report lacks ${counted(faults.length, 'table')}.`);
}

const figure = (count: number): string => count.toLocaleString('en-US');

function overviewOf(reports: readonly TableReport[]): Section[] {
  const sizes = reports.map((each) => [
    each.table,
    formatBytes(each.storedBytes),
    ...[each.sstables, each.partitions, each.rows, each.tombstones].map(figure),
    `${Math.round((100 * each.deadBytes) / (each.bytes || 1))}%`,
  ]);
  const expiring = reports
    .filter((each) => each.expiring.some(Boolean))
    .map((each) => [each.table, ...each.expiring.map(figure)]);
  return [
    {
      title: 'Tables',
      names: ['table', 'size', 'SSTables', 'partitions', 'rows', 'tombstones', 'dead data'],
      rows: sizes,
    },
    {
      title: 'Rows in which something expires soon after the backup',
      names: ['table', ...EXPIRY_DAYS.map((days) => `in ${counted(days, 'day')}`)],
      rows: expiring,
    },
  ].filter(({ rows }, at) => at === 0 || rows.length > 0);
}

function partitionsOf({ largest, mostTombstoned }: TableReport): Section[] {
  const rowOf = ({ key, bytes, rows, tombstones }: PartitionFigures): string[] => [
    [...key].length > LONGEST_KEY ? `${[...key].slice(0, LONGEST_KEY - 1).join('')}…` : key,
    formatBytes(bytes),
    figure(rows),
    figure(tombstones),
  ];
  const names = ['key', 'unpacked', 'rows', 'tombstones'];
  return [
    { title: 'Largest partitions', names, rows: largest.map(rowOf) },
    { title: 'Partitions with the most tombstones', names, rows: mostTombstoned.map(rowOf) },
  ].filter(({ rows }) => rows.length > 0);
}

function textOf(lead: readonly string[], reports: readonly TableReport[]): string {
  const ofTables = reports.flatMap((each) =>
    partitionsOf(each).map((section) => ({
      ...section,
      title: `${section.title} of ${each.table}`.replace('tombstones of', 'tombstones in'),
    })),
  );
  const sections = [...overviewOf(reports), ...ofTables].map(
    ({ title, names, rows }) => `\n${printable(title)}\n${tableOfTexts(names, rows)}`,
  );
  return [...lead.map((line) => `${printable(line)}\n`), ...sections].join('');
}

function pageOf(name: string, lead: readonly string[], reports: readonly TableReport[]): string {
  const table = ({ names, rows }: Section): Markup =>
    htmlTable(
      names.map((each, at) => ({ name: each, isNumber: at > 0 })),
      rows.map((row) => row.map((text) => JSON.stringify(text))),
    );
  const chart = (
    title: string,
    classes: Distribution,
    spell: (from: number, to: number) => string,
  ): Markup | undefined =>
    classes.length === 0
      ? undefined
      : barChart(
          title,
          classes.map(({ from, to, partitions }) => ({
            label: spell(from, to),
            value: partitions,
            text: figure(partitions),
          })),
        );
  const about = (each: TableReport): Markup => markup`<section><h2>${each.table}</h2>
${chart('Partitions by size', each.bySize, (from, to) => `${formatBytes(from)} to ${formatBytes(to)}`)}
${each.tombstones > 0 ? chart('Partitions by tombstones', each.byTombstones, (from, to) => (to === from + 1 ? figure(from) : `${figure(from)} to ${figure(to - 1)}`)) : undefined}
${partitionsOf(each).map((section) => markup`<h3>${section.title}</h3>${table(section)}`)}</section>\n`;
  return htmlPage(
    `Backup ${name}`,
    markup`<h1>Backup ${name}</h1>
${lead.map((line) => markup`<p>${line}</p>\n`)}${overviewOf(reports).map((section) => markup`<h2>${section.title}</h2>${table(section)}\n`)}
${reports.filter(({ partitions }) => partitions > 0).map(about)}`,
  );
}
