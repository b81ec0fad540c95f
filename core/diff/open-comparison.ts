// Finds the two tables of a comparison, and describes their differences as a third.
import { createHash } from 'node:crypto';
import { type Column, isKey, listed, nameOf, parseTableName, requireKeyspace, type Table } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import type { Comparison, Side } from '../sources/comparison.ts';
import type { Catalog } from '../sources/source.ts';
import { type ColumnPair, pairColumns, type Pairing } from './pairing.ts';

export interface OpenSide {
  readonly catalog: Catalog;
  readonly table: Table;
  readonly connection?: string;
}

export interface OpenComparison {
  readonly comparison: Comparison;
  /** Undefined if there is none. The pairing is then of the target with itself. */
  readonly source: OpenSide | undefined;
  readonly target: OpenSide;
  readonly pairing: Pairing;
  /** The values whose write times and times of expiry are compared. */
  readonly timed: readonly ColumnPair[];
  /** Columns that the table gained between two of its backups, and so were null in the first. */
  readonly gained: readonly Column[];
  /** Whether both give their rows in one order, range by range. */
  readonly isAligned: boolean;
  readonly notes: readonly string[];
  readonly table: Table;
}

export async function openComparison(
  comparison: Comparison,
  catalogOf: (side: Side) => Promise<Catalog>,
  defaultKeyspace: string | undefined,
): Promise<OpenComparison> {
  const open = async (side: Side): Promise<OpenSide> => {
    const { keyspace = defaultKeyspace, name } = parseTableName(side.table);
    const catalog = await catalogOf(side);
    refuseIfReplaced(side, catalog);
    return { catalog, table: await catalog.table(requireKeyspace(keyspace, name), name), connection: side.connection };
  };
  const source = comparison.source ? await open(comparison.source) : undefined;
  const target = await open(comparison.target);
  const sides = [source ?? target, target] as const;
  const pairing = pairColumns(sides[0].table, target.table, comparison);
  const { key, values, onlyInSource, onlyInTarget } = pairing;
  if (!comparison.allowUnsafe) {
    refuseMasks(sides[0], [...[...key, ...values].map((pair) => pair.source), ...onlyInSource]);
    refuseMasks(target, [...[...key, ...values].map((pair) => pair.target), ...onlyInTarget]);
  }

  const isHistory = sides.every(({ catalog, table }) => catalog.backup && nameOf(table) === nameOf(target.table));
  const isTimed = (pair: ColumnPair): boolean =>
    tellsTimes(pair.source, sides[0]) &&
    tellsTimes(pair.target, target) &&
    Boolean(pair.source.multiCell) === Boolean(pair.target.multiCell);
  const untimed = comparison.times ? values.filter((pair) => !isTimed(pair)).map((pair) => pair.target) : [];
  return {
    ...{ comparison, source, target, pairing },
    timed: comparison.times ? values.filter(isTimed) : [],
    gained: isHistory ? onlyInTarget : [],
    isAligned:
      pairing.hasOneKey &&
      sides.every(({ catalog }) => catalog.partitionsAreWhole && catalog.partitioner === target.catalog.partitioner),
    notes: [
      onlyInSource.length > 0 && `Only the source has ${listed(onlyInSource)}, which is not compared.`,
      onlyInTarget.length > 0 &&
        `Only the target has ${listed(onlyInTarget)}, which ${isHistory ? 'counts as null in the source' : 'is not compared'}.`,
      untimed.length > 0 && `The times of ${listed(untimed)} cannot be read alike on both sides, and are not compared.`,
    ].filter((note) => note !== false),
    table: {
      keyspace: target.table.keyspace,
      name: target.table.name,
      id: createHash('sha256').update(JSON.stringify(comparison)).digest('hex'),
      columns: pairing.columns,
      comparedBy: key.map((pair) => pair.target.name),
    },
  };
}

export function tellsTimes(column: Column, { catalog }: OpenSide): boolean {
  return !isKey(column) && column.type.kind !== 'counter' && (catalog.timesElements || !column.multiCell);
}

function refuseIfReplaced({ takenAt }: Side, { backup }: Catalog): void {
  if (takenAt === undefined || !backup || Date.parse(backup.takenAt) === Date.parse(takenAt)) return;
  const message = `The backup ${backup.name} of ${takenAt} is gone. The one that has its name now is of ${backup.takenAt}.`;
  throw new RingscanError('NOT_FOUND', message);
}

/** A backup refuses them by itself. */
function refuseMasks({ catalog, table }: OpenSide, columns: readonly Column[]): void {
  const masked = catalog.backup ? [] : columns.filter(({ isMasked }) => isMasked);
  if (masked.length === 0) return;
  throw new RingscanError(
    'NOT_ALLOWED',
    `${nameOf(table)} masks ${listed(masked)}, and different values can have one mask. Leave that out with --ignore. ` +
      'If this role has the UNMASK permission, give --allow-unsafe, or the option allowUnsafe.',
  );
}
