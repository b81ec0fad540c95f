// Conditions that are valid SQL, and pick more rows than anyone means. A query shows such a slip. A delete acts on it.
import { reworded, RingscanError } from '../../errors.ts';
import { planJob } from '../../job/submit.ts';
import { findName, quoteName, sameName, unknownName } from '../../names.ts';
import type { Plan } from '../../plan/plan.ts';
import type { QueryRequest, Statement } from '../../plan/request.ts';
import type { Workplace } from '../../run/change-job.ts';
import { readFunctions } from '../../sql/functions.ts';
import { withBlobsSpelled } from '../../sql/sql-text.ts';
import { parse } from '../../sql/syntax/parser.ts';
import { objectsIn } from '../../sql/syntax/serialized.ts';
import {
  type BaseTable,
  expressionsIn,
  isA,
  isBaseTable,
  isSelect,
  type Select,
} from '../../sql/syntax/syntax-tree.ts';

export async function planIfSafe(request: QueryRequest, place: Workplace, signal: AbortSignal): Promise<Plan> {
  const plan = await planJob(request, place.services, signal);
  if (plan.textAsNumber !== undefined)
    throw new RingscanError(
      'INVALID_QUERY',
      `The text column ${quoteName(plan.textAsNumber)} is compared as a number, so 7 would also pick '007'. ` +
        'Cast the other side to VARCHAR, or if that is meant, cast the column.',
    );

  async function check({ sql, sources = {} }: Statement): Promise<void> {
    const query = await place.engine.run((session) => parse(session, withBlobsSpelled(sql)), signal);
    const { aggregates } = await place.engine.run(readFunctions, signal);
    for (const { child, subquery, subquery_type } of objectsIn(query).filter(isA('SUBQUERY'))) {
      const { node } = subquery;
      if (subquery_type === 'EXISTS' && isSelect(node)) refuseTotal(node, aggregates);
      if (!isSelect(node) || !isBaseTable(node.from_table)) continue;
      const all = { sql: `FROM ${spelled(node.from_table)} LIMIT 0`, sources, options: request.options };
      // A CTE cannot be read by itself.
      const own = await planJob(all, place.services, signal).catch(() => undefined);
      const names = own?.columns.map(({ name }) => name);
      if (!names || node.from_table.column_name_alias.length > 0) continue;
      if (child) refuseOuterItem(node, node.from_table, names);
      refuseSelfComparison(node, node.from_table, names);
    }
    for (const source of Object.values(sources)) if ('sql' in source) await check(source);
  }
  await check(request);
  return plan;
}

function spelled({ schema_name, table_name }: BaseTable): string {
  return [schema_name, table_name].filter(Boolean).map(quoteName).join('.');
}

/** `SELECT count(*) FROM gone WHERE …` has a row even if it counts none. */
function refuseTotal(node: Select, aggregates: ReadonlySet<string>): void {
  const isGrouped = node.group_expressions.length > 0 || node.aggregate_handling === 'FORCE_AGGREGATES';
  const calls = expressionsIn(node.select_list).filter(isA('FUNCTION'));
  if (isGrouped || node.having || !calls.some(({ function_name }) => aggregates.has(function_name))) return;
  throw new RingscanError(
    'INVALID_QUERY',
    'An aggregate gives a row even where nothing matches, so this EXISTS holds for every row. Write EXISTS (SELECT 1 …).',
  );
}

/** In `id IN (SELECT id FROM gone)`, a name that `gone` lacks is the outer row's own. */
function refuseOuterItem({ select_list }: Select, table: BaseTable, names: readonly string[]): void {
  const alias = table.alias || table.table_name;
  const used = expressionsIn(select_list).filter(isA('COLUMN_REF'));
  const isOwn = (part: string): boolean => sameName(part, alias) || findName(part, names) !== undefined;
  if (used.length === 0 || used.some(({ column_names }) => column_names.some(isOwn))) return;
  const unknown = unknownName('column', used[0]!.column_names.join('.'), names, `in ${table.table_name}`);
  throw reworded(unknown, (message) => `${message} As it stands, the subquery would match every row.`);
}

/** In `FROM gone WHERE gone.id = id`, both are `gone`'s. */
function refuseSelfComparison({ where_clause }: Select, table: BaseTable, names: readonly string[]): void {
  const alias = table.alias || table.table_name;
  for (const { type, left, right } of expressionsIn(where_clause).filter(isA('COMPARISON'))) {
    if (type !== 'COMPARE_EQUAL' || left.class !== 'COLUMN_REF' || right.class !== 'COLUMN_REF') continue;
    const [bare, other] = [left.column_names, right.column_names].sort((a, b) => a.length - b.length);
    const [name, owner] = other!.toReversed() as [string, string?];
    if (bare!.length > 1 || !sameName(bare![0]!, name)) continue;
    if (owner !== undefined && sameName(owner, alias) !== (findName(name, names) !== undefined)) continue;
    throw new RingscanError(
      'INVALID_QUERY',
      `The subquery on ${table.table_name} compares ${quoteName(name)} with itself, and so would match every row. ` +
        "Write each side with its table's name.",
    );
  }
}
