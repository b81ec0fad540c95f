// A row whose cells keep the write times and TTLs that they had elsewhere. A statement has one of each, so such a row
// takes one statement for each pair.
import { RingscanError } from '../errors.ts';
import type { Mutation } from '../sources/cluster/connection/cluster.ts';
import { encodeValue } from '../cql/encode.ts';
import {
  type Cells,
  isCounterTable,
  isEmptyCollection,
  type MutationOptions,
  mutationsOfCells,
  type RowMutation,
} from './mutations.ts';
import type { Table } from '../cql/table.ts';

export interface CellTimes {
  /** Microseconds since 1970. Default the present. */
  writetime?: bigint;
  /** Seconds left, or 0 for a cell that never expires. Default the table's own. */
  ttl?: number;
}

/** By the position of the column. */
export type RowTimes = ReadonlyMap<number, CellTimes>;

/** As `mutationsOfCells`. A TTL among the options holds for every cell. */
export function timedMutationsOfCells(
  table: Table,
  options: MutationOptions,
): (cells: Cells, times: RowTimes) => RowMutation {
  if (isCounterTable(table) || options.ifNotExists)
    throw new RingscanError('USAGE', 'Write times and TTLs cannot be kept for counters, or with ifNotExists.');
  const { columns } = table;
  const toMutation = mutationsOfCells(table, { ...options, ttl: undefined });

  function statementFor(cells: Cells, positions: readonly number[], { writetime, ttl }: CellTimes): Mutation {
    // With its clustering values, a static cell would keep its row alive.
    const isStatic = positions.some((at) => cells[at]) && positions.every((at) => columns[at]!.role === 'static');
    const keys = isStatic ? ['partition'] : ['partition', 'clustering'];
    const own = cells.map((cell, at) =>
      positions.includes(at) || keys.includes(columns[at]!.role) ? cell : undefined,
    );
    const { cql, values } = toMutation(own);
    const seconds = options.ttl ?? ttl;
    const using = [
      writetime === undefined ? undefined : encodeValue({ kind: 'bigint' }, writetime),
      seconds === undefined ? undefined : encodeValue({ kind: 'int' }, seconds),
    ];
    return { cql: `${cql} USING TIMESTAMP ? AND TTL ?`, values: [...values, ...using] };
  }

  return (cells, times) => {
    const whole = toMutation(cells);
    const groups = new Map<string, { times: CellTimes; positions: number[] }>();
    columns.forEach((column, at) => {
      const { role } = column;
      // An empty collection that is not frozen is no value, and must not outlast the cells beside it.
      const isNothing = column.multiCell && cells[at] && isEmptyCollection(column, cells[at]);
      const isSet = cells[at] ? !isNothing : cells[at] === null && options.ignoreNulls === false;
      if (!isSet || (role !== 'regular' && role !== 'static')) return;
      const own = (cells[at] && times.get(at)) || {};
      const key = `${role} ${own.writetime} ${own.ttl}`;
      groups.set(key, { times: own, positions: [...(groups.get(key)?.positions ?? []), at] });
    });
    const hasRow = columns.every(({ role }, at) => role !== 'clustering' || cells[at]);
    const all = [...groups.values()];
    if (hasRow && !all.some(({ positions }) => columns[positions[0]!]!.role === 'regular'))
      all.push({ times: {}, positions: [] });
    const sendable = all.filter(
      ({ positions }) => hasRow || positions.some((at) => cells[at] && columns[at]!.role === 'static'),
    );
    return { ...whole, statements: sendable.map((group) => statementFor(cells, group.positions, group.times)) };
  };
}
