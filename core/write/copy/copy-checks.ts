// What only the rows can tell about whether a copy will be exact. One query sums them up before the first write.
import { type Column, columnsWithRole, isKey, listed, nameOf } from '../../cql/table.ts';
import { quoteName } from '../../names.ts';
import { counted } from '../../values/quantities.ts';
import { EXPIRY_EPOCH } from '../../values/time.ts';
import { isCounterTable } from '../writer/mutations.ts';
import { problemWithExpiry, problemWithWriteTime } from '../writer/time-limits.ts';
import { EARLIEST } from './copier.ts';
import { bytesOf, type Copying, hasTimes } from './copy-plan.ts';

export interface Total {
  /** SQL for each row. */
  readonly of: readonly string[];
  /** SQL that makes one value of them, given their names. */
  total(names: readonly string[]): string;
}

export interface Check extends Total {
  /** The reason to refuse, if that shows one. */
  hazard(total: bigint): string | undefined;
}

/** For each column of the target, the source's that fills it. */
type Origins = readonly (Column | undefined)[];

const FROM_A_BACKUP = 'Copy from a backup, with --backup, which has every time';

/** The least or the greatest of a fact, also among a collection's elements. */
function extremeOf(end: 'min' | 'max', fact: string, { name, multiCell }: Column): string {
  return multiCell ? `list_${end}(${fact}(${quoteName(name)}))` : `${fact}(${quoteName(name)})`;
}

function counting(condition: string, hazard: (rows: string) => string): Check {
  return {
    of: [condition],
    total: ([name]) => `count(*) FILTER (${name})`,
    hazard: (rows) => (rows > 0n ? hazard(counted(Number(rows), 'row')) : undefined),
  };
}

function extreme(end: 'min' | 'max', values: readonly string[], hazard: Check['hazard']): Check[] {
  const ofRow = `${end === 'min' ? 'least' : 'greatest'}(${values.join(', ')})`;
  return values.length === 0 ? [] : [{ of: [ofRow], total: ([name]) => `${end}(${name})`, hazard }];
}

export function checksOf(copying: Copying, origins: Origins): Check[] {
  if (isCounterTable(copying.target)) return [];
  return [bareRows, untimedCollections, writeTimes, expiries, merges].flatMap((checks) => checks(copying, origins));
}

/** CQL tells the times of cells, and not those that INSERT gave the row itself. */
function bareRows(copying: Copying, origins: Origins): Check[] {
  const { source, target, backup, ttl, tellsTimes, isMissing = 'true' } = copying;
  // Such a row is then left out for lack of a key.
  const needsCell = target.columns.some((column, at) => isKey(column) && origins[at]!.role === 'regular');
  if (backup || ttl !== undefined || needsCell) return [];
  const isRow = columnsWithRole(source, 'clustering')
    .slice(0, 1)
    .map((column) => `${bytesOf(column)} IS NOT NULL`);
  const lacks = columnsWithRole(source, 'regular')
    .filter((column) => hasTimes(column, copying) || origins.includes(column))
    .map((column) =>
      tellsTimes && hasTimes(column, copying) ? `writetime(${quoteName(column.name)})` : bytesOf(column),
    );
  const condition = [isMissing, ...isRow, ...lacks.map((cell) => `${cell} IS NULL`)].join(' AND ');
  return [
    counting(
      condition,
      (rows) =>
        `In ${rows} of ${nameOf(source)} only the key is set, and CQL does not tell whether such a row expires. ` +
        `${FROM_A_BACKUP}, or set the life of all that is copied with --ttl SECONDS, or --ttl 0 for never.`,
    ),
  ];
}

function untimedCollections(copying: Copying, origins: Origins): Check[] {
  const { source, timesElements, asNew, ttl } = copying;
  if (timesElements || (asNew && ttl !== undefined)) return [];
  return source.columns
    .filter((column) => column.multiCell && origins.includes(column))
    .map((column) =>
      counting(
        `${bytesOf(column)} IS NOT NULL`,
        (rows) =>
          `Only Cassandra 5.0 tells the write times and TTLs of ${quoteName(column.name)}, which is set in ${rows}. ` +
          `${FROM_A_BACKUP}, or give it new ones with both --as-new and --ttl.`,
      ),
    );
}

function writeTimes(copying: Copying, origins: Origins): Check[] {
  const { source, target, backup, asNew, tellsTimes } = copying;
  if (asNew || !tellsTimes || !target.limits?.takesTimes) return [];
  const timesOf = (end: 'min' | 'max', columns: readonly Column[]): string[] =>
    columns.filter((column) => hasTimes(column, copying)).map((column) => extremeOf(end, 'writetime', column));
  const ofRow = backup ? [`"#row_writetime"(${quoteName(source.columns[0]!.name)})`] : [];
  const judged = (column?: Column) => (writetime: bigint) => {
    const problem = problemWithWriteTime(target, { writetime }, column);
    return problem && `${problem} To write the cells at the present time, give --as-new.`;
  };

  const hidden = target.columns.flatMap((column, at) => {
    const origin = origins[at];
    if (!origin || !target.limits!.droppedAt.has(column.name)) return [];
    // A key that becomes a cell takes its times from the rest of its row.
    const times = isKey(origin) ? [...ofRow, ...timesOf('min', source.columns)] : timesOf('min', [origin]);
    return extreme('min', times.length > 0 ? times : [String(EARLIEST)], judged(column));
  });
  if (!target.limits.window) return hidden;
  const copied = source.columns.filter((column) => origins.includes(column));
  const ends = (['min', 'max'] as const).flatMap((end) => extreme(end, [...ofRow, ...timesOf(end, copied)], judged()));
  return [...hidden, ...ends];
}

function expiries(copying: Copying, origins: Origins): Check[] {
  const { source, target, backup, ttl, isOneCluster } = copying;
  const { takesTtl = true, lastExpiry = Infinity } = target.limits ?? {};
  if (ttl !== undefined || (takesTtl && (isOneCluster || lastExpiry === Infinity))) return [];
  const times = source.columns
    .filter((column) => hasTimes(column, copying) && (column.role === 'regular' || origins.includes(column)))
    .map((column) => extremeOf('max', '"#expiry"', column));
  const ofRow = backup ? [`"#row_expiry"(${quoteName(source.columns[0]!.name)})`] : [];
  return extreme('max', [...ofRow, ...times], (last) => {
    const problem = problemWithExpiry(target, { expiry: Number(last) + EXPIRY_EPOCH });
    return problem && `${problem} To set another life for all that is copied, give --ttl.`;
  });
}

/** Under another key, two rows may become one, with the latest of each one's cells. So may two static values. */
function merges({ source, target }: Copying, origins: Origins): Check[] {
  const originsOf = (...roles: Column['role'][]): Column[] =>
    columnsWithRole(target, ...roles).flatMap((column) => origins[target.columns.indexOf(column)] ?? []);
  const [partition, key] = [originsOf('partition'), originsOf('partition', 'clustering')];
  const excess = (place: readonly Column[], value: readonly Column[], hazard: (count: number) => string): Check => ({
    of: [...place, ...value].map(bytesOf),
    total(names) {
      const present = names
        .slice(0, value.length === 1 ? undefined : place.length)
        .map((name) => `${name} IS NOT NULL`);
      const count = (some: readonly string[]): string =>
        `count(DISTINCT row(${some.join(', ')})) FILTER (${present.join(' AND ')})`;
      return `${count(names)} - ${count(names.slice(0, place.length))}`;
    },
    hazard: (count) => (count > 0n ? hazard(Number(count)) : undefined),
  });

  const unkeyed = source.columns.filter((column) => isKey(column) && !key.includes(column));
  const rows = excess(
    key,
    unkeyed,
    (count) =>
      `The key of ${nameOf(target)} lacks ${listed(unkeyed)}, so ${counted(count, 'row')} would merge into others, ` +
      'and keep only the cells that were written last.',
  );
  const keepsPartitions = columnsWithRole(source, 'partition').every((column) => partition.includes(column));
  const statics = originsOf('static')
    .filter(({ role }) => !keepsPartitions || role === 'regular' || role === 'clustering')
    .map((origin) =>
      excess(
        partition,
        [origin],
        (count) =>
          `${quoteName(origin.name)} is static in ${nameOf(target)}, ` +
          `so ${counted(count, 'value')} would be replaced by others in the same partition.`,
      ),
    );
  return [...(unkeyed.length > 0 ? [rows] : []), ...statics];
}
