// Queries: their select lists and order, and how the branches of a UNION meet.
import { distinctNames, sameName } from '../../core/names.ts';
import { objectsIn } from '../../core/sql/syntax/serialized.ts';
import {
  constant,
  type Expression,
  type ExpressionOf,
  expressionsIn,
  isA,
  isBaseTable,
  isSelect,
  type Modifier,
  type Order,
  type Query,
  type Select,
} from '../../core/sql/syntax/syntax-tree.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { directionOf, keyOf, keyText } from './calls.ts';
import { columnName, placeIn } from './column-names.ts';
import type { Expressions } from './expressions.ts';
import { FromClause } from './from.ts';
import { groupingOf, keyNodesOf } from './grouping.ts';
import {
  type Column,
  hasOpaque,
  identityOf,
  type NamedValue,
  NO_SOURCES,
  type Scope,
  type Translation,
  type Typed,
  within,
} from './scope.ts';
import { asTold, convert, unified } from './values/casts.ts';
import { groupable, sortKeyOf } from './values/comparisons.ts';
import { isText, plain } from './values/numerics.ts';
import { INT8, is, refuse, type Value } from './values/value.ts';

type Adapt = (value: Value, at: number, mayBeText: boolean) => Value;

/** A query whose columns may yet be converted. */
interface Draft {
  /** Undefined if only the planner knows its columns. */
  readonly names: readonly string[] | undefined;
  /** The columns of each of its SELECTs. */
  readonly branches: readonly (readonly Value[])[];
  /** Whether nothing in it compares its columns but an ORDER BY of its own, so that they may be given as text. */
  readonly mayBeText: boolean;
  build(branches: readonly (readonly Value[])[]): Query;
}

export class Selects {
  readonly #translation: Translation;
  readonly #expressions: Expressions;

  constructor(expressions: Expressions, translation: Translation) {
    this.#translation = translation;
    this.#expressions = expressions;
  }

  translate(query: Query, scope: Scope, adapt: Adapt): Typed {
    const { names, branches, mayBeText, build } = this.#draft(query, scope);
    if (!names) return { node: build(branches), columns: undefined };
    const columns = names.map((_, at) => {
      const values = branches.map((branch) => branch[at]!);
      return (values.length > 1 ? unified(values, 'UNION', this.#translation) : values).map((value) =>
        adapt(value, at, mayBeText),
      );
    });
    return {
      node: build(branches.map((_, branch) => columns.map((column) => column[branch]!))),
      columns: names.map((name, at) => ({ name, type: columns[at]![0]!.type })),
    };
  }

  readonly #known: Adapt = (value) => (is(value, 'unknown') ? asTold(value, this.#translation) : value);

  #draft(query: Query, outer: Scope): Draft {
    let scope = outer;
    const map = query.cte_map.map.map(({ key, value }, place, all) => {
      // After WITH RECURSIVE that would mean the later one, and the tree does not keep the word.
      const later = all.slice(place + 1).find((each) =>
        objectsIn(value)
          .filter(isBaseTable)
          .some((table) => !table.schema_name && sameName(table.table_name, each.key)),
      );
      if (later)
        refuse(`Reading ${later.key} before a WITH defines it`, 'Reorder them, or give the table its keyspace.');
      const renamed = (columns: Typed['columns']): Column[] | undefined =>
        columns?.map((each, at) => ({ ...each, name: value.aliases[at] ?? each.name }));
      const { node, columns } = this.#commonTable(value.query.node, scope, (first) =>
        withTable(scope, key, renamed(first)),
      );
      scope = withTable(scope, key, renamed(columns));
      return { key, value: { ...value, query: { ...value.query, node } } };
    });
    const draft = isSelect(query) ? this.#select(query, scope) : this.#setOperation(query, scope);
    return { ...draft, build: (branches) => ({ ...draft.build(branches), cte_map: { map } }) };
  }

  /** The first half of a recursive one fixes the types of the second. */
  #commonTable(query: Query, scope: Scope, scopeWith: (columns: Typed['columns']) => Scope): Typed {
    if (query.type !== 'RECURSIVE_CTE_NODE') return this.translate(query, scope, this.#known);
    if (query.cte_map.map.length > 0 || query.modifiers.length > 0)
      refuse('WITH, ORDER BY or LIMIT within a recursive query');
    const fixed = (value: Value): Value => {
      if (is(value, 'numeric')) refuse('A numeric in a recursive query', 'Cast it to bigint or double precision.');
      return this.#exactly(this.#known(value, 0, false));
    };
    const { node: left, columns } = this.translate(query.left, scope, fixed);
    const { node: right } = this.translate(query.right, scopeWith(columns), (value, at) => {
      const { type = value.type } = columns?.[at] ?? {};
      if (
        !is(value, 'unknown') &&
        value.type.name !== type.name &&
        !(type.name === 'int8' && is(value, 'int2', 'int4'))
      )
        refuse('A recursive query whose halves differ in type');
      return convert(value, type, this.#translation);
    });
    return { node: { ...query, left, right }, columns };
  }

  /** The engine may hold an integer in another width than its type's. */
  #exactly(value: Value): Value {
    return is(value, 'int2', 'int4', 'int8')
      ? { sql: `CAST(${value.sql} AS ${value.type.name})`, type: value.type }
      : value;
  }

  #setOperation(query: Exclude<Query, Select>, scope: Scope): Draft {
    const [left, right] = [query.left, query.right].map((side) => this.#draft(side, scope)) as [Draft, Draft];
    const isByName = 'setop_type' in query && query.setop_type === 'UNION_BY_NAME';
    const names = right.names && !isByName ? left.names : undefined;
    if (names && names.length !== right.names!.length)
      throw new SqlError(STATES.syntax, 'each UNION query must have the same number of columns');
    const isAppended = 'setop_type' in query && query.setop_type === 'UNION' && query.setop_all && names !== undefined;
    const isSorted = query.modifiers.some(({ type }) => type === 'ORDER_MODIFIER');
    const branches = [...left.branches, ...right.branches].map((branch) =>
      branch.map(isAppended ? (isSorted ? plain : (value) => value) : groupable),
    );
    return {
      names,
      branches,
      mayBeText: false,
      build: (final) => {
        const order = (given: Order): Order => {
          const at = names ? placeIn(given.expression, names) : undefined;
          if (at !== undefined && sortKeyOf(final[0]![at]!) !== final[0]![at]!.sql)
            refuse('Sorting a UNION by this column', 'Sort it in an outer query.');
          return ordered(given, at === undefined ? given.expression : constant(at + 1));
        };
        return {
          ...query,
          left: left.build(final.slice(0, left.branches.length)),
          right: right.build(final.slice(left.branches.length)),
          modifiers: query.modifiers.map((each) =>
            each.type === 'ORDER_MODIFIER' ? { ...each, orders: each.orders.map(order) } : this.#limit(each, scope),
          ),
        };
      },
    };
  }

  #select(query: Select, outer: Scope): Draft {
    const translation = this.#translation;
    const { translate } = this.#expressions;
    const isOpen = expressionsIn(query.select_list).some((each) => each.class === 'STAR' && each.columns);
    const from = new FromClause(outer, this.#expressions, translation).translate(query.from_table, NO_SOURCES, isOpen);
    const pending = new Set<Expression>();
    const aliases = (name: string): Value | undefined => {
      const item = query.select_list.find((each) => sameName(each.alias, name) && !pending.has(each));
      if (!item) return undefined;
      pending.add(item);
      try {
        return translate(item, scope);
      } finally {
        pending.delete(item);
      }
    };
    const scope: Scope = { ...within(outer, from), aliases };

    const ungrouped = query.group_expressions.length > 0 ? this.#items(query, scope) : undefined;
    const grouping = groupingOf(query, ungrouped, scope, translate);
    const after: Scope = { ...scope, grouped: grouping.grouped };
    const items = this.#items(query, after);
    const isDistinct = query.modifiers.some(
      (each) => each.type === 'DISTINCT_MODIFIER' && each.distinct_on_targets.length === 0,
    );
    const values = items?.map(({ value }) => (isDistinct ? groupable(value) : value));
    const condition = (node: Expression | null, where: Scope): Expression | null =>
      node && translation.nodeOf(this.#expressions.condition(node, where));
    const clauses = {
      from_table: from.node,
      where_clause: condition(query.where_clause, scope),
      group_expressions: keyNodesOf(grouping, translation),
      having: condition(query.having, after),
      qualify: condition(query.qualify, after),
    };

    const names = items?.map(({ name }) => name);
    const build = ([final = []]: readonly (readonly Value[])[]): Query => {
      // What names a column of the result stays a reference to it, which the planner knows best.
      const keyFor = (node: Expression, sqlOf: (value: Value) => string): Expression => {
        const at = names && placeIn(node, names, values);
        if (at === undefined)
          return !names && /^(CONSTANT|STAR|COLUMN_REF)$/.test(node.class)
            ? node
            : translation.nodeOf(keyText(translate(node, after), sqlOf));
        const sql = sqlOf(values![at]!);
        return sql === final[at]!.sql || values![at]!.constant !== undefined
          ? constant(at + 1)
          : translation.nodeOf(sql);
      };
      const modifier = (each: Modifier): Modifier => {
        if (each.type === 'DISTINCT_MODIFIER')
          return {
            ...each,
            distinct_on_targets: each.distinct_on_targets.map((node) => keyFor(node, (value) => groupable(value).sql)),
          };
        if (each.type !== 'ORDER_MODIFIER') return this.#limit(each, outer);
        const all = each.orders.flatMap((order) =>
          order.expression.class === 'STAR' && names
            ? names.map((_, at) => ({ ...order, expression: constant(at + 1) }))
            : order,
        );
        return { ...each, orders: all.map((order) => ordered(order, keyFor(order.expression, keyOf))) };
      };
      const own = names && distinctNames(names, (name) => name.toLowerCase());
      const select_list = own
        ? final.map(({ sql }, at) => translation.nodeOf(sql, own[at]))
        : query.select_list.map((item) => this.#openItem(item, after));
      return { ...query, ...clauses, select_list, modifiers: query.modifiers.map(modifier) };
    };
    return { names, branches: [values ?? []], mayBeText: !isDistinct, build };
  }

  /** Undefined if a star stands for columns that are not known. */
  #items({ select_list, aggregate_handling }: Select, scope: Scope): NamedValue[] | undefined {
    const stars = expressionsIn(select_list).filter(isA('STAR'));
    if (stars.some((star) => star.columns || hasOpaque(scope) || !this.#starred(star, scope))) return undefined;
    return select_list.flatMap((item) => {
      if (item.class === 'STAR') return this.#expanded(item, scope);
      let isAggregated = false;
      const value = this.#expressions.translate(item, { ...scope, onAggregate: () => (isAggregated = true) });
      const isKey = aggregate_handling === 'FORCE_AGGREGATES' && !isAggregated;
      const column =
        item.class === 'COLUMN_REF' && !item.alias ? scope.columns.find((each) => each.value === value) : undefined;
      return { name: column?.name ?? columnName(item), value: isKey ? groupable(value) : value };
    });
  }

  #starred(
    { relation_name: name }: ExpressionOf<'STAR'>,
    { columns, relations }: Scope,
  ): readonly NamedValue[] | undefined {
    return name === '' ? columns : relations.find(({ alias }) => sameName(alias, name))?.columns;
  }

  #expanded(star: ExpressionOf<'STAR'>, scope: Scope): NamedValue[] {
    const { exclude_list, qualified_exclude_list = [], replace_list = [], rename_list = [] } = star;
    const all = this.#starred(star, scope)!;
    if (qualified_exclude_list.length > 0) refuse("EXCLUDE with a table's name", 'Write t.* EXCLUDE (column).');
    const mentioned = [
      ...exclude_list,
      ...replace_list.map(({ key }) => key),
      ...rename_list.map(({ key }) => key.column),
    ];
    const stray = mentioned.find((name) => !all.some((each) => sameName(each.name, name)));
    if (stray !== undefined) throw new SqlError(STATES.unknownColumn, `column "${stray}" does not exist`);
    return all.flatMap(({ name, value }) => {
      if (exclude_list.some((each) => sameName(each, name))) return [];
      const replacement = replace_list.find(({ key }) => sameName(key, name))?.value;
      return {
        name: rename_list.find(({ key }) => sameName(key.column, name))?.value ?? name,
        value: replacement
          ? this.#expressions.translate(replacement, scope)
          : (scope.grouped?.get(identityOf(value)) ?? value),
      };
    });
  }

  /** An item beside a star that only the planner can expand. */
  #openItem(item: Expression, scope: Scope): Expression {
    const hasStar = expressionsIn(item).some(isA('STAR'));
    if (hasStar && scope.columns.some(({ value }) => isText(value)))
      refuse('This star over a quotient', 'Name the columns.');
    if (item.class === 'STAR') return this.#expressions.passed(item, scope);
    return this.#translation.nodeOf(
      plain(this.#expressions.translate(item, scope)).sql,
      hasStar ? item.alias : columnName(item),
    );
  }

  #limit(modifier: Modifier, scope: Scope): Modifier {
    if (modifier.type !== 'LIMIT_MODIFIER') return modifier;
    const count = (node: Expression | null): Expression | null =>
      node &&
      this.#translation.nodeOf(
        convert(this.#expressions.translate(node, within(scope, NO_SOURCES)), INT8, this.#translation).sql,
      );
    return { ...modifier, limit: count(modifier.limit), offset: count(modifier.offset) };
  }
}

function withTable(scope: Scope, name: string, columns: Typed['columns']): Scope {
  const others = [...scope.commonTables].filter(([each]) => !sameName(each, name));
  return { ...scope, commonTables: new Map([...others, [name, columns]]) };
}

function ordered(order: Order, expression: Expression): Order {
  return { ...order, expression, null_order: directionOf(order).replace(/^\w+ /, '') };
}
