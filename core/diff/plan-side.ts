// How a comparison reads one of its sides.
import { type Column, columnsWithRole, cqlName, type Table } from '../cql/table.ts';
import { quoteName } from '../names.ts';
import type { ClusterRead, DiffSide, SideRead } from '../sources/reads.ts';
import { cellFact, rowFact, type Selectable } from '../sources/selectable.ts';
import type { PlanOptions } from '../sources/source.ts';
import { type OpenSide, tellsTimes } from './open-comparison.ts';

/** What each page of a side holds, in the order in which it is first asked for. */
export class Layout {
  readonly selected: Selectable[] = [];
  readonly side: OpenSide;

  constructor(side: OpenSide) {
    this.side = side;
  }

  value(column: Column): number {
    return this.#place(plain(column));
  }

  /** `column` is the side's own, or for a fact about the row, any. */
  fact(kind: Exclude<NonNullable<Selectable['derived']>['kind'], 'text' | 'bytes'>, column: Column): number {
    const isOfRow = kind === 'rowWritetime' || kind === 'rowExpiry';
    const { timesElements } = this.side.catalog;
    return this.#place(isOfRow ? rowFact(kind, plain(column)) : cellFact(kind, plain(column), timesElements));
  }

  /** Adds one fact of each column that it holds the value of, and gives their places. */
  facts(kind: 'writetime' | 'expiry'): number[] {
    const columns = this.selected.flatMap(({ column }) => (column && tellsTimes(column, this.side) ? column : []));
    return columns.map((column) => this.fact(kind, column));
  }

  #place(wanted: Selectable): number {
    const isIt = ({ name, column }: Selectable): boolean => name === wanted.name && column === wanted.column;
    const at = this.selected.findIndex(isIt);
    return at < 0 ? this.selected.push(wanted) - 1 : at;
  }
}

function plain(column: Column): Selectable {
  return { name: column.name, type: column.type, column };
}

export interface SidePlanning {
  readonly options: PlanOptions;
  /** Whether rows that differ are read again, since one of the sides is a cluster. */
  readonly rechecks: boolean;
  /** Whether only some of the ring is compared. */
  readonly readsPart: boolean;
}

export async function planSide(layout: Layout, planning: SidePlanning): Promise<DiffSide> {
  const { catalog, table, connection } = layout.side;
  const key = columnsWithRole(table, 'partition', 'clustering').map((column) => layout.value(column));
  const shared = { connection, key, partitionSize: columnsWithRole(table, 'partition').length };
  if (catalog.backup) {
    const mayExpire = planning.rechecks && catalog.mayExpire!(table);
    const expiries = mayExpire ? [...layout.facts('expiry'), layout.fact('rowExpiry', table.columns[0]!)] : [];
    return { ...shared, read: await planRead(layout, planning), writetimes: [], expiries };
  }

  const read = await planRead(layout, planning);
  // The services that do not page as Cassandra does may tell no times either.
  const [writetimes, expiries] = catalog.partitionsAreWhole
    ? [layout.facts('writetime'), layout.facts('expiry')]
    : [[], []];
  const again = (await planRead(layout, planning)) as ClusterRead;
  return {
    ...shared,
    read,
    writetimes,
    expiries,
    again: { ...lookupsOf(again, table), read: { ...again, splits: [] } },
  };
}

async function planRead({ selected, side }: Layout, { options, readsPart }: SidePlanning): Promise<SideRead> {
  const selectables = selected.map((each, at) => ({ ...each, name: `${at} ${each.name}` }));
  const need = {
    standIn: { name: side.table.name, table: side.table, selectables, where: [] },
    access: { columns: new Set(selectables.map(({ name }) => name)), predicates: [] },
    ...{ needed: selectables, reduction: undefined, longestList: 0, readsPart, skipsCache: true },
  };
  const [read] = await side.catalog.planReads([need], options);
  return read as SideRead;
}

/** The CQL that selects the same of one row, and of the first row of a partition. */
function lookupsOf({ statement: { cql } }: ClusterRead, table: Table): { row: string; partition: string } {
  const from = ` FROM ${cqlName(table)}`;
  const by = (...roles: Column['role'][]): string => {
    const relations = columnsWithRole(table, ...roles).map(({ name }) => `${quoteName(name)} = ?`);
    return `${cql.slice(0, cql.lastIndexOf(from))}${from} WHERE ${relations.join(' AND ')}`;
  };
  return { row: by('partition', 'clustering'), partition: `${by('partition')} LIMIT 1` };
}
