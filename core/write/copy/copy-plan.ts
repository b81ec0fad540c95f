// Checks that one table's rows fit another, and says what a copy will read, and what speaks against it.
import { fits, spellCqlType } from '../../cql/cql-type.ts';
import { type Column, isKey, listed, nameOf, type Table } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { findName, quoteName } from '../../names.ts';
import { type BackupLabel, describeBackup } from '../../sources/backup-label.ts';
import type { CopySpec, Field } from '../change-spec.ts';
import { isOpenList } from '../writer/batches.ts';
import { isCounterTable } from '../writer/mutations.ts';

export interface Copying {
  readonly source: Table;
  readonly target: Table;
  /** The source's columns on offer, by the name that each has in the target. */
  readonly offered: ReadonlyMap<string, Column>;
  /** Whether the source tells write times at all, and those of a collection's elements. */
  readonly tellsTimes: boolean;
  readonly timesElements: boolean;
  /** Set if the rows come from one. */
  readonly backup?: BackupLabel;
  readonly isOneCluster: boolean;
  /** `unknown` if the role may not read it. */
  readonly targetRows: 'none' | 'some' | 'unknown';
  readonly asNew: boolean;
  readonly ttl?: number;
  /** SQL for whether the target lacks a row, where that is known. */
  readonly isMissing?: string;
}

export interface CopyPlan extends Pick<CopySpec, 'fields' | 'fills' | 'asNew' | 'knowsRows'> {
  /** The SQL of each value in a picked row. */
  readonly selected: string[];
  /** For each column of the target, the source's that fills it. */
  readonly origins: (Column | undefined)[];
  readonly notices: string[];
  /** Each is a reason to refuse, unless the user accepts it. */
  readonly hazards: string[];
}

/** SQL for a column's value as Cassandra encodes it. */
export const bytesOf = ({ name }: Column): string => `"#bytes"(${quoteName(name)})`;

export function hasTimes(column: Column, { timesElements }: Copying): boolean {
  return !isKey(column) && column.type.kind !== 'counter' && (timesElements || !column.multiCell);
}

export function planCopy(copying: Copying): CopyPlan {
  const { source, target, tellsTimes, backup } = copying;
  const origins = target.columns.map((column) => originOf(column, copying));
  if (isCounterTable(target) && !origins.some((origin) => origin?.type.kind === 'counter'))
    throw new RingscanError('INVALID_QUERY', `${nameOf(source)} has none of the counters of ${nameOf(target)}.`);

  const selected: string[] = [];
  const select = (fact: string, { name }: Column): number => selected.push(`${fact}(${quoteName(name)})`) - 1;
  const fields = source.columns.map((column): Field => {
    const isCopied = origins.includes(column);
    // A cell that is not copied still tells how long its row lives.
    const isTimed = hasTimes(column, copying) && (isCopied || column.role === 'regular');
    return {
      role: column.role,
      value:
        isCopied || (isTimed && !tellsTimes) || column.role === 'clustering' ? select('"#bytes"', column) : undefined,
      writetime: isTimed && tellsTimes ? select('writetime', column) : undefined,
      expiry: isTimed ? select('"#expiry"', column) : undefined,
    };
  });
  const knowsRows = backup !== undefined && !isCounterTable(source);
  if (knowsRows) {
    const [writetime, expiry] = ['"#row_writetime"', '"#row_expiry"'].map((fact) => select(fact, source.columns[0]!));
    fields.push({ role: 'regular', writetime, expiry });
  }
  const copied = source.columns.filter((column) => origins.includes(column));
  return {
    fields,
    fills: origins.map((origin) => (origin ? source.columns.indexOf(origin) : null)),
    asNew: copying.asNew || !tellsTimes,
    knowsRows,
    selected,
    origins,
    notices: noticesOf(copying, origins, copied),
    hazards: [...hazardsOf(copying, copied), ...hazardsOfRowsThere(copying, origins)],
  };
}

function originOf(column: Column, { source, target, offered }: Copying): Column | undefined {
  const origin = offered.get(findName(column.name, [...offered.keys()])!);
  const what = `${quoteName(column.name)} of ${nameOf(target)}`;
  if (!origin && isKey(column))
    throw new RingscanError('INVALID_QUERY', `Key column ${what} has no namesake in ${nameOf(source)}.`);
  if (!origin || fits(origin.type, column.type)) return origin;
  throw new RingscanError(
    'INVALID_QUERY',
    `Column ${what} is ${spellCqlType(column.type)}, and that of ${nameOf(source)} is ${spellCqlType(origin.type)}. ` +
      'A copy converts nothing. To convert, load the rows of a query.',
  );
}

function noticesOf(copying: Copying, origins: readonly (Column | undefined)[], copied: readonly Column[]): string[] {
  const { source, target, backup, asNew } = copying;
  const dropped = source.columns.filter((column) => !copied.includes(column));
  const unfilled = target.columns.filter((_, at) => !origins[at]);
  return [
    backup && describeBackup(backup, Date.now()),
    dropped.length > 0 && `Not copied: ${listed(dropped)}.`,
    unfilled.length > 0 && `Left as they are in ${nameOf(target)}: ${listed(unfilled)}.`,
    backup &&
      !asNew &&
      'Cells keep their old write times, so rows that were deleted since the backup stay hidden. To bring those back, give --as-new.',
  ].filter((notice) => typeof notice === 'string');
}

function hazardsOf({ source, target, tellsTimes, asNew, backup }: Copying, copied: readonly Column[]): string[] {
  // A backup has the clear values, and gives them only to whoever asked for that.
  const masked = backup ? [] : copied.filter(({ isMasked }) => isMasked);
  const hasCounters = isCounterTable(target);
  return [
    hasCounters &&
      `Counters take no write time. Each is added to its count in ${nameOf(target)}, so a second run adds it again, and a copy that stops cannot be resumed.`,
    !hasCounters &&
      !target.limits!.takesTimes &&
      `${nameOf(target)} takes no write times from a client, so the copy would replace later writes to it.`,
    !hasCounters &&
      !tellsTimes &&
      !asNew &&
      `${nameOf(source)} tells no write times, so the copy would replace whatever was written to ${nameOf(target)} before it began.`,
    masked.length > 0 &&
      `Unless this role has the UNMASK permission, the copy would hold the masks of ${listed(masked)}.`,
  ].filter((hazard) => hazard !== false);
}

/** Cells at their old write times must mix rightly with what the target has, and has had. */
function hazardsOfRowsThere(copying: Copying, origins: readonly (Column | undefined)[]): string[] {
  const { source, target, backup, targetRows, asNew, ttl } = copying;
  if (asNew || targetRows === 'none' || isCounterTable(target)) return [];
  const { graceSeconds } = target.limits!;
  const isForgotten = backup !== undefined && Date.now() - Date.parse(backup.takenAt) > graceSeconds * 1000;
  const lists = target.columns.filter((column, at) => origins[at] && isOpenList(column));
  return [
    isForgotten &&
      `Backup ${backup.name} is older than the gc_grace_seconds of ${nameOf(target)}, ${graceSeconds}, so rows that were ` +
        'deleted since it was taken could come back. Restore into an empty table, or if they are meant to, give --as-new.',
    backup !== undefined &&
      ttl !== undefined &&
      nameOf(source) === nameOf(target) &&
      `A cell that ${nameOf(target)} still holds would keep its own TTL. To replace that, also give --as-new.`,
    targetRows === 'unknown' &&
      lists.length > 0 &&
      `This role may not read ${nameOf(target)}, so the elements of ${listed(lists)} could be doubled. Grant it SELECT.`,
  ].filter((hazard) => hazard !== false);
}
