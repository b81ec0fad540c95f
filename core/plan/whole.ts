// A query whose tables all lie in a cache that the engine can read needs no scans, partials or records. It runs whole.
import type { Input } from '../engine/evaluate.ts';
import { unionAll } from '../engine/parts.ts';
import { type BackupLabel, describeBackup } from '../sources/backup-label.ts';
import type { Need } from '../sources/need.ts';
import type { HeldTable, PlanOptions } from '../sources/source.ts';
import { print } from '../sql/syntax/parser.ts';
import { isSelect } from '../sql/syntax/syntax-tree.ts';
import { mergeTypes } from '../values/precision.ts';
import { counted, formatBytes } from '../values/quantities.ts';
import type { TypedQuery } from './draft.ts';
import { section } from './explain.ts';
import type { Plan } from './plan.ts';
import { isPlain } from './split/shapes.ts';
import { type Planning, sqlColumnsOf } from './stand-in.ts';

const MB = 1024 * 1024;
/** A query that only picks rows gives its first sooner by scanning, once it would have to write or sift this much. */
const MOST_PICKED_BYTES = { all: 16 * MB, filtered: 1024 * MB };

export interface WholePlan extends Pick<Plan, 'columns' | 'meanings' | 'startedAt'> {
  readonly sql: string;
  readonly backup: BackupLabel | undefined;
  readonly inputs: readonly (Input & { readonly table: string; readonly held: HeldTable })[];
}

export async function planWhole(
  { query, standIns, accesses, longestList, columns, meanings, snapshots, locals }: TypedQuery,
  { catalog, session, functions }: Planning,
  options: PlanOptions,
  startedAt: string,
): Promise<WholePlan | undefined> {
  if (!catalog.heldTables || standIns.length === 0 || snapshots.length > 0 || locals) return undefined;
  const needs = standIns.map((standIn): Need => {
    const access = accesses.get(standIn.name);
    const needed = standIn.selectables.filter(({ name }) => access?.columns.has(name));
    return { standIn, access, needed, reduction: undefined, longestList };
  });
  const tables = await catalog.heldTables(needs, options);
  if (!tables) return undefined;

  const unlimited = isSelect(query) && {
    ...query,
    modifiers: query.modifiers.filter(({ type }) => type !== 'LIMIT_MODIFIER'),
  };
  const most = MOST_PICKED_BYTES[needs[0]!.access?.predicates.length ? 'filtered' : 'all'];
  if (tables.length === 1 && unlimited && isPlain(unlimited, functions) && tables[0]!.plainBytes > most)
    return undefined;

  const inputs = standIns.map((standIn, at) => {
    const [held, { keyspace, name }] = [tables[at]!, standIn.table];
    return { name: standIn.name, columns: sqlColumnsOf(standIn), ...rowsOf(held), table: `${keyspace}.${name}`, held };
  });
  return { sql: await print(session, query), inputs, columns, meanings, startedAt, backup: catalog.backup };
}

function rowsOf({ names, runs }: HeldTable): Pick<Input, 'present' | 'types' | 'from'> {
  if (runs.length === 0) return { present: [], types: [], from: '(SELECT 1 LIMIT 0)' };
  const types = mergeTypes(runs.map((run) => run.types));
  const list = types.map((type, at) => `CAST(c${at} AS ${type}) AS c${at}`).join(', ');
  const from =
    runs.length === 1 ? runs[0]!.from : `(${unionAll(runs.map((run) => `SELECT ${list} FROM ${run.from}`))})`;
  return { present: names, types, from };
}

export function explainWhole({ inputs, sql, backup, startedAt }: WholePlan): string {
  const tables = inputs.map(({ name, table, columns, held }) =>
    section(`Cached: ${table}, as ${name}`, {
      Columns: [
        held.names.filter((each) => columns.some((column) => column.name === each)).join(', ') ||
          'none: rows are only counted',
      ],
      Cache: [`holds all ${counted(held.rows, 'row')} of these columns, in ${formatBytes(held.bytes)}`],
    }),
  );
  const source = backup ? [describeBackup(backup, Date.parse(startedAt))] : [];
  return [
    ...tables,
    section('Job', { Computes: ['the whole query over the cache, with no scans:', sql], Source: source }),
  ].join('\n\n');
}
