// A GROUP BY on the whole partition key is finished in the scans. A batch holds all of each partition but its first and
// last, which may go on in another batch or another scan. Those stay partial, for the reducer to finish.
import { type CqlType, holdsKind } from '../../cassandra/cql-type.ts';
import { parse, print } from '../../engine/parser.ts';
import type { Session } from '../../engine/session.ts';
import { call, columnRef, named, type Select, subquery } from '../../engine/syntax-tree.ts';
import { quoteName } from '../../names.ts';
import { createEmptyTable, sqlColumnsOf, type StandIn } from '../resolve/stand-in.ts';
import { finishingOf } from './finishing.ts';
import { isColumn } from './partial.ts';
import { type Cut, gives, standInForOutput } from './reduction.ts';

/** The scan's input has this column, true for the rows of the batch's first and last partitions. */
export const AT_EDGE = { name: '#edge', type: 'BOOLEAN' };

/** Equal values of these types can differ in their bytes, and so lie in different partitions. */
function hashesApart(type: CqlType): boolean {
  return (['decimal', 'float', 'double', 'varint'] as const).some((kind) => holdsKind(type, kind));
}

export async function finishInScans(
  cut: Cut,
  standIn: StandIn,
  name: string,
  session: Session,
): Promise<Cut | undefined> {
  const { partial } = cut;
  const from = partial.scan.from_table;
  const key = standIn.selectables.filter(({ column }) => column?.role === 'partition');
  const isByPartition = key.every(
    (each) => !hashesApart(each.type) && partial.keys?.some((expression) => isColumn(expression, each.name, from)),
  );
  const isOnTable = from.type === 'BASE_TABLE' && from.column_name_alias.length === 0;
  // Without states, the partial rows are as good as finished.
  const finishing = isOnTable && isByPartition && !cut.reduction.ignoresRepeats && finishingOf(cut);
  if (!finishing) return undefined;

  const sqlOver = async (source: string): Promise<string> =>
    print(session, finishing.finish(subquery(await parse(session, source))));
  const atEdge = columnRef(AT_EDGE.name);
  const isOpen = partial.computes === 'rows' ? atEdge : call('bool_or', atEdge);
  const marked = { ...partial.scan, select_list: [...partial.scan.select_list, named(isOpen, '#open')] };
  const partialColumns = cut.reduction.columns.map((column) => quoteName(column.name)).join(', ');
  const sql =
    `WITH groups AS MATERIALIZED (${await print(session, marked)}) ` +
    `SELECT *, false AS "#open" FROM (${await sqlOver(`SELECT ${partialColumns} FROM groups WHERE NOT "#open"`)}) ` +
    `UNION ALL BY NAME SELECT * FROM groups WHERE "#open"`;
  await createEmptyTable(session, standIn.name, [...sqlColumnsOf(standIn), AT_EDGE]);
  const columns = await standInForOutput(session, `${name}_whole`, sql).finally(() =>
    createEmptyTable(session, standIn.name, sqlColumnsOf(standIn)),
  );
  if (!columns) return undefined;

  const gathered = async (table: string): Promise<Select> => {
    const finished = `SELECT ${finishing.names.map(quoteName).join(', ')} FROM main.${table} WHERE NOT "#open"`;
    const late = await sqlOver(`SELECT ${partialColumns} FROM main.${table} WHERE "#open"`);
    return finishing.gather(subquery(await parse(session, `${finished} UNION ALL (${late})`)));
  };
  if (!(await gives(session, await gathered(`${name}_whole`), cut.columns))) return undefined;
  await createEmptyTable(session, name, columns);
  return { ...cut, reduction: { computes: 'groups', sql, columns }, rest: await gathered(name) };
}
