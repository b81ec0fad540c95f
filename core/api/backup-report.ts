// What an operator wants first to know of a table in a backup, from one scan of its partitions.
import { columnsWithRole, cqlName, isKey, nameOf, type Table } from '../cql/table.ts';
import { JSON_TEXT } from '../engine/vectors/read-values.ts';
import { orThrow, RingscanError } from '../errors.ts';
import { quoteName } from '../names.ts';
import type { RunOptions } from '../run/runner.ts';
import { factColumns, PARTITION_FACTS } from '../sources/inner-tables.ts';
import type { Connection } from './connection.ts';

export const EXPIRY_DAYS = [1, 7, 30] as const;

export interface PartitionFigures {
  /** Its key, for people to read. */
  readonly key: string;
  readonly bytes: number;
  readonly rows: number;
  readonly tombstones: number;
}

/** The number of partitions whose figure is at least `from`, and less than `to`. */
export type Distribution = readonly { readonly from: number; readonly to: number; readonly partitions: number }[];

export interface TableReport {
  readonly table: string;
  /** Of all nodes. */
  readonly sstables: number;
  readonly storedBytes: number;
  /** Of the replicas that were merged, unpacked. */
  readonly bytes: number;
  readonly deadBytes: number;
  readonly partitions: number;
  readonly rows: number;
  readonly tombstones: number;
  readonly largest: readonly PartitionFigures[];
  readonly mostTombstoned: readonly PartitionFigures[];
  readonly bySize: Distribution;
  readonly byTombstones: Distribution;
  /** For each of `EXPIRY_DAYS`, the rows in which something expires that soon after the backup. */
  readonly expiring: readonly number[];
}

/** `top` is how many partitions each list holds. */
export async function reportOn(
  table: Table,
  top: number,
  takenAt: string,
  connection: Connection,
  running: RunOptions,
): Promise<TableReport> {
  const key = columnsWithRole(table, 'partition');
  const [, ...facts] = factColumns(
    'partitions',
    key.map(({ name }) => name),
    'bigint',
  );
  const inner = (kind: string): string => cqlName({ ...table, name: `${table.name}$${kind}` });
  const [bytes, rows, tombstones, dead] = (['bytes', 'rows', 'tombstones', 'dead_bytes'] as const).map(
    (fact) => `p.${quoteName(facts[PARTITION_FACTS.indexOf(fact)]!.name)}`,
  ) as [string, string, string, string];
  const from = `FROM ${inner('partitions')} AS p`;
  const shown = key.map(({ name, isMasked, type }) =>
    isMasked
      ? "'(masked)'"
      : /^(decimal|varint)$/.test(type.kind)
        ? `CAST(p.${quoteName(name)} AS VARCHAR)`
        : `p.${quoteName(name)}`,
  );
  const greatest = (figure: string): string =>
    `SELECT ${bytes}, ${rows}, ${tombstones}, ${shown.join(', ')} ${from} WHERE ${figure} > 0 ORDER BY ${figure} DESC LIMIT ${top}`;
  // A figure's first digit, and how many follow.
  const distribution = (figure: string): string =>
    `SELECT left(CAST(${figure} AS VARCHAR), 1), length(CAST(${figure} AS VARCHAR)) - 1, count(*) ${from} GROUP BY 1, 2`;

  const [[totals], [files], largest, mostTombstoned, bySize, byTombstones] = (await ask(connection, running, [
    `SELECT sum(${bytes}), sum(${dead}), count(*), sum(${rows}), sum(${tombstones}) ${from}`,
    `SELECT count(*), sum(bytes), count(*) FILTER (has_ttls) FROM ${inner('files')}`,
    greatest(bytes),
    greatest(tombstones),
    distribution(bytes),
    distribution(tombstones),
  ])) as [Rows, Rows, Rows, Rows, Rows, Rows];
  const [all, ofFiles] = [totals!.map(numberOf), files!.map(numberOf)];
  const [expiring] = ofFiles[2] ? await ask(connection, running, [expiryQuery(table, takenAt)]) : [];
  return {
    ...{ table: nameOf(table), sstables: ofFiles[0]!, storedBytes: ofFiles[1]! },
    ...{ bytes: all[0]!, deadBytes: all[1]!, partitions: all[2]!, rows: all[3]!, tombstones: all[4]! },
    largest: largest.map(partitionOf),
    mostTombstoned: mostTombstoned.map(partitionOf),
    bySize: distributionOf(bySize),
    byTombstones: distributionOf(byTombstones),
    expiring: expiring?.[0]!.map(numberOf) ?? EXPIRY_DAYS.map(() => 0),
  };
}

/** Each value as JSON. */
type Rows = string[][];

async function ask({ runner, defaults }: Connection, running: RunOptions, queries: readonly string[]): Promise<Rows[]> {
  const answers = await runner.runAll(
    queries.map((sql) => ({ sql, options: defaults })),
    running,
  );
  try {
    const results: Rows[] = [];
    for (const answer of answers) {
      const rows: Rows = [];
      for await (const batch of orThrow(answer).rows(JSON_TEXT)) rows.push(...batch);
      results.push(rows);
    }
    return results;
  } finally {
    for (const answer of answers) if (!(answer instanceof RingscanError)) await answer.dispose();
  }
}

function expiryQuery(table: Table, takenAt: string): string {
  const readable = table.columns.filter(({ isMasked }) => !isMasked);
  const times = readable.flatMap((column) => {
    const time = `expires_at(${quoteName(column.name)})`;
    return isKey(column) ? [] : column.multiCell ? `list_min(${time})` : time;
  });
  const ofRow = readable.slice(0, 1).map(({ name }) => `expiry_time("#row_expiry"(${quoteName(name)}))`);
  const counts = EXPIRY_DAYS.map((days) => `count(*) FILTER (first <= TIMESTAMP '${takenAt}' + INTERVAL ${days} DAY)`);
  return `SELECT ${counts.join(', ')} FROM (SELECT least(${['NULL::TIMESTAMP', ...ofRow, ...times].join(', ')}) AS first FROM ${cqlName(table)})`;
}

function numberOf(json: string): number {
  return Number(JSON.parse(json));
}

function partitionOf([bytes, rows, tombstones, ...key]: readonly string[]): PartitionFigures {
  const spelt = key.map((json) => (json.startsWith('"') ? (JSON.parse(json) as string) : json));
  return { key: spelt.join(', '), bytes: numberOf(bytes!), rows: numberOf(rows!), tombstones: numberOf(tombstones!) };
}

/** In classes that begin at 0, 1, 2, 5, 10, 20 and so on. Empty ones between the others stay, so that a gap shows. */
function distributionOf(rows: Rows): Distribution {
  const counts = rows
    .map((row) => row.map(numberOf))
    .map(([digit, zeros, count]) => ({ least: digit! * 10 ** zeros!, count: count! }));
  const most = Math.max(...counts.map(({ least }) => least));
  const classes: Distribution[number][] = [];
  for (let from = 0; from <= most;) {
    const to = from * (String(from).startsWith('2') ? 2.5 : 2) || 1;
    const partitions = counts.reduce((sum, { least, count }) => sum + (least >= from && least < to ? count : 0), 0);
    if (partitions > 0 || classes.length > 0) classes.push({ from, to, partitions });
    from = to;
  }
  return classes;
}
