// A copy or a delete needs more of each row than a Frame shows: its bytes and times. These rewrite a Frame's steps so
// that such values are selected where its table is read, and carried through to the end.
import { type Column, columnsWithRole, parseTableName, type Table } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { findName, namesApartFrom, quoteName, requireName, unquote } from '../../names.ts';
import type { Picking } from '../../write/delete/tombstone-scope.ts';
import { type ColumnParts, fragmentOf } from '../column.ts';
import type { Step } from '../steps.ts';

const PICKING: readonly Step['kind'][] = ['where', 'filter', 'alias', 'order', 'limit'];

/** The table that a Frame picks rows of, and its steps from there on. Undefined if it makes rows of its own. */
export function chainOf(step: Step): { table: string; steps: Step[] } | undefined {
  if (step.kind === 'table') return { table: step.name, steps: [] };
  const picks =
    PICKING.includes(step.kind) ||
    (step.kind === 'select' && step.columns.every(({ isPlain }) => isPlain)) ||
    (step.kind === 'join' && ['inner', 'semi', 'anti'].includes(step.type));
  const chain = picks && 'input' in step ? chainOf(step.input) : undefined;
  return chain && { ...chain, steps: [...chain.steps, step] };
}

/** The table's columns that the steps leave, by the names that they give them. */
export function offeredBy(steps: readonly Step[], table: Table): Map<string, Column> {
  let offered = new Map(table.columns.map((column) => [column.name, column]));
  for (const step of steps) {
    if (step.kind !== 'select') continue;
    const entries = step.columns.flatMap(({ sql, alias }): [string, Column][] => {
      if (sql.endsWith('*')) return [...offered];
      const wanted = unquote(/"(?:[^"]|"")+"$/.exec(sql)![0]);
      const name = requireName('column', wanted, [...offered.keys()], `in ${table.keyspace}.${table.name}`);
      return [[alias ?? name, offered.get(name)!]];
    });
    offered = new Map(entries);
  }
  return offered;
}

/** The same rows, with just these values of each. `sortedBy` are places among them. */
export function selecting(
  step: Step,
  table: Table,
  selected: readonly string[],
  sortedBy: readonly number[] = [],
): Step {
  const aliases = aliasesIn(table, selected.length);
  const computed = selected.map((sql, at): ColumnParts => ({ sql, values: [], alias: aliases[at] }));
  const carried = aliases.map((alias) => fragmentOf(quoteName(alias)));
  const carry = (each: Step): Step => {
    if (!('input' in each) || isRestricted(each))
      return { kind: 'select', input: each, columns: [fragmentOf('*'), ...computed] };
    const input = carry(each.input);
    const hasStar = each.kind === 'select' && each.columns.some(({ sql }) => sql.endsWith('*'));
    return each.kind === 'select' && !hasStar
      ? { ...each, input, columns: [...each.columns, ...carried] }
      : { ...each, input };
  };
  const input: Step = isRestricted(step)
    ? { kind: 'select', input: step, columns: computed }
    : { kind: 'select', input: carry(step), columns: carried };
  return sortedBy.length === 0 ? input : { kind: 'order', input, keys: sortedBy.map((at) => carried[at]!) };
}

/** What `selecting` calls its values. */
export function aliasesIn(table: Table, count: number): string[] {
  const apart = namesApartFrom(table.columns.map(({ name }) => name));
  return Array.from({ length: count }, (_, at) => apart(String(at)));
}

/** Whether it is still one SELECT over its table, where write times can be asked for. */
function isRestricted(step: Step): boolean {
  if (step.kind === 'alias') return step.input.kind === 'table';
  return (
    step.kind === 'table' ||
    step.kind === 'diff' ||
    ((step.kind === 'where' || step.kind === 'filter') && isRestricted(step.input))
  );
}

/** Undefined if more than conditions and keys decide, or names no longer mean the table's columns. */
export function pickingOf({ table, steps }: NonNullable<ReturnType<typeof chainOf>>): Picking | undefined {
  const picking = { conditions: [] as string[], joined: [] as string[], aliases: [parseTableName(table).name] };
  for (const step of steps) {
    if (step.kind === 'limit' || (step.kind === 'select' && step.columns.some(({ alias }) => alias))) return undefined;
    if (step.kind === 'where') picking.conditions.push(`(${step.cql}\n)`);
    if (step.kind === 'filter') picking.conditions.push(step.condition.sql);
    if (step.kind === 'alias') picking.aliases.push(step.alias);
    if (step.kind !== 'join') continue;
    if (step.type === 'inner' || 'sql' in step.on) return undefined;
    picking.joined.push(...step.on);
    picking.aliases.push('joined');
  }
  return picking;
}

/** The rows of a table whose keys are among another Frame's. A key that is misspelt must not widen the match. */
export function matchingKeys(keys: Step, names: readonly string[], table: Table, tableName: string): Step {
  const on = columnsWithRole(table, 'partition', 'clustering').map(({ name }) => name);
  const missing = on.find((name) => findName(name, names) === undefined);
  if (missing === undefined)
    return { kind: 'join', input: { kind: 'table', name: tableName }, other: keys, type: 'semi', on };
  throw new RingscanError(
    'USAGE',
    `To delete from ${tableName}, the rows need its key column ${quoteName(missing)}, and they have ${names.map(quoteName).join(', ')}. ` +
      "To delete by a part of the key, join: table.join(keys, columns, 'semi').deleteFrom(name).",
  );
}
