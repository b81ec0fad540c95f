// Matches the columns of two tables: which identify a row, which are compared, and which only one side has.
import { type CqlType, fits, spellCqlType } from '../cql/cql-type.ts';
import { type Column, columnsWithRole, isKey, listed, nameOf, refuseTwinColumns, type Table } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import { findName, quoteName, requireName, sameName } from '../names.ts';
import { BEFORE, CHANGE, CHANGED_COLUMNS, type Comparison } from '../sources/comparison.ts';

export interface ColumnPair {
  readonly source: Column;
  readonly target: Column;
  /** The one of their types that holds the values of both. */
  readonly type: CqlType;
}

export interface Pairing {
  /** The columns of both primary keys, the target's first. */
  readonly key: readonly ColumnPair[];
  readonly values: readonly ColumnPair[];
  readonly onlyInSource: readonly Column[];
  readonly onlyInTarget: readonly Column[];
  /** Whether both have one primary key, in one order. */
  readonly hasOneKey: boolean;
  /** The columns of the differences. */
  readonly columns: readonly Column[];
  /** The source's columns in `_before`. */
  readonly before: readonly Column[];
}

const IGNORE = 'To compare the rest, leave it out with --ignore, or the option ignore.';

export function pairColumns(source: Table, target: Table, comparison: Comparison): Pairing {
  const [from, to] = keptColumns(source, target, comparison);
  const pairs = to.flatMap((column) => {
    const other = from.find(({ name }) => sameName(name, column.name));
    return other ? pairOf(other, column, source, target) : [];
  });
  const onlyInSource = from.filter((column) => !pairs.some((pair) => pair.source === column));
  const onlyInTarget = to.filter((column) => !pairs.some((pair) => pair.target === column));
  refuseLoneKeys(onlyInSource, source, target);
  refuseLoneKeys(onlyInTarget, target, source);
  const reserved = to.find(({ name }) => findName(name, [CHANGE, CHANGED_COLUMNS, BEFORE]) !== undefined);
  if (reserved)
    throw new RingscanError('UNSUPPORTED', `A difference has a column ${quoteName(reserved.name)} itself. ${IGNORE}`);

  const key = pairs.filter((pair) => isKey(pair.source) || isKey(pair.target));
  const before = from.filter((column) => !key.some((pair) => pair.source === column));
  return {
    key,
    values: pairs.filter((pair) => !key.includes(pair)),
    onlyInSource,
    onlyInTarget,
    hasOneKey: key.every(
      (pair, at) => pair.source === columnsWithRole(source, 'partition', 'clustering')[at] && sortsAlike(pair),
    ),
    columns: columnsOfDifferences(to, before),
    before,
  };
}

function keptColumns(source: Table, target: Table, comparison: Comparison): [Column[], Column[]] {
  const namesIn = ({ columns }: Table): string[] => columns.map(({ name }) => name);
  const all = [...new Set([source, target].flatMap(namesIn))];
  const ignored = (comparison.ignore ?? []).map((name) => requireName('column', name, all, 'in either table'));
  const selections = [
    comparison.source?.columns?.map((name) => requireName('column', name, namesIn(source), `in ${nameOf(source)}`)),
    comparison.target.columns?.map((name) => requireName('column', name, namesIn(target), `in ${nameOf(target)}`)),
  ];
  const isKept = ({ name }: Column): boolean =>
    findName(name, ignored) === undefined && selections.every((names) => !names || findName(name, names) !== undefined);
  const kept = (table: Table): Column[] => {
    refuseTwinColumns(table);
    const lost = table.columns.filter((column) => isKey(column) && !isKept(column));
    if (lost.length === 0) return table.columns.filter(isKept);
    throw new RingscanError('USAGE', `Rows are matched by their key, so ${listed(lost)} cannot be left out.`);
  };
  return [kept(source), kept(target)];
}

function pairOf(source: Column, target: Column, from: Table, to: Table): ColumnPair {
  if (fits(source.type, target.type)) return { source, target, type: target.type };
  // A removed row's key is shown in the target's types.
  const isInKey = isKey(source) || isKey(target);
  if (!isInKey && fits(target.type, source.type)) return { source, target, type: source.type };
  throw new RingscanError(
    'INVALID_QUERY',
    `Column ${quoteName(target.name)} is ${spellCqlType(source.type)} in ${nameOf(from)} and ${spellCqlType(target.type)} in ${nameOf(to)}. ` +
      `Values are compared as their bytes, and none is converted.${isInKey ? '' : ` ${IGNORE}`}`,
  );
}

function refuseLoneKeys(lone: readonly Column[], table: Table, other: Table): void {
  const keys = lone.filter(isKey);
  if (keys.length === 0) return;
  const message = `${nameOf(other)} lacks ${listed(keys)} of the key of ${nameOf(table)}, so their rows cannot be matched.`;
  throw new RingscanError('INVALID_QUERY', message);
}

function sortsAlike({ source, target }: ColumnPair): boolean {
  if (source.role !== target.role) return false;
  if (source.role === 'partition') return true;
  const isOneType = fits(target.type, source.type) && !source.isCustom && !target.isCustom;
  return isOneType && Boolean(source.descending) === Boolean(target.descending);
}

function columnsOfDifferences(own: readonly Column[], before: readonly Column[]): Column[] {
  const text = { kind: 'text' } as const;
  const fields = before.map(({ name, type }) => ({ name, type }));
  return [
    { name: CHANGE, type: text, role: 'regular' },
    { name: CHANGED_COLUMNS, type: { kind: 'list', element: text }, role: 'regular' },
    ...own.map(({ name, type, role, multiCell, isCustom }) => ({ name, type, role, multiCell, isCustom })),
    // SQL has no struct without fields.
    { name: BEFORE, type: fields.length > 0 ? { kind: 'udt', fields } : text, role: 'regular' },
  ];
}
