// A FROM clause, and the columns that it gives.
import { distinctNames, quoteName, sameName } from '../../core/names.ts';
import {
  type BaseTable,
  type Expression,
  type Join,
  subquery,
  type TableRef,
} from '../../core/sql/syntax/syntax-tree.ts';
import { SqlError, STATES } from '../sql-error.ts';
import type { Expressions } from './expressions.ts';
import { seriesOf } from './functions/series.ts';
import {
  type Column,
  hasOpaque,
  named,
  type NamedValue,
  NO_SOURCES,
  type Scope,
  type Sources,
  type Translation,
  within,
} from './scope.ts';
import { asTold, commonType, convert, unified } from './values/casts.ts';
import { compared } from './values/comparisons.ts';
import { plain } from './values/numerics.ts';
import { INT8, is, refuse, type Value } from './values/value.ts';

export interface From extends Sources {
  readonly node: TableRef;
}

type Renamed = TableRef & { readonly column_name_alias?: readonly string[] };

export class FromClause {
  readonly #translation: Translation;
  readonly #expressions: Expressions;
  readonly #scope: Scope;
  readonly #aliases: string[] = [];

  /** `scope` is the one around its SELECT. */
  constructor(scope: Scope, expressions: Expressions, translation: Translation) {
    this.#translation = translation;
    this.#expressions = expressions;
    this.#scope = scope;
  }

  /** `before` is what stands to its left. `isPlain` says that something will read it that knows nothing of numerics as text. */
  translate(node: TableRef, before: Sources = NO_SOURCES, isPlain = false): From {
    const translation = this.#translation;
    const scope = within(this.#scope, before);
    const adapt = (value: Value): Value =>
      is(value, 'unknown') ? asTold(value, translation) : isPlain ? plain(value) : value;
    switch (node.type) {
      case 'BASE_TABLE':
        return this.#table(node, adapt);
      case 'SUBQUERY': {
        const { node: query, columns } = translation.subquery(node.subquery.node, scope, adapt);
        return this.#relation({ ...node, subquery: { node: query } }, columns, 'unnamed_subquery');
      }
      case 'EXPRESSION_LIST': {
        const rows = node.values.map((row) => row.map((each) => this.#expressions.translate(each, scope)));
        if (rows.some(({ length }) => length !== rows[0]!.length))
          throw new SqlError(STATES.syntax, 'VALUES lists must all be the same length');
        const columns = rows[0]!.map((_, at) =>
          unified(
            rows.map((row) => row[at]!),
            'VALUES',
            translation,
          ),
        );
        const values = rows.map((_, row) => columns.map((column) => translation.nodeOf(column[row]!.sql)));
        const given = columns.map(([first], at) => ({
          name: `column${at + 1}`,
          value: { sql: `col${at}`, type: first!.type },
        }));
        return { node: { ...node, values }, relations: [{ alias: node.alias, columns: given }], columns: given };
      }
      case 'TABLE_FUNCTION':
        return this.#function(node, scope);
      case 'JOIN':
        return this.#join(node, before, isPlain);
      case 'PIVOT': {
        const source = this.translate(node.source, before, true);
        if (source.columns.some(({ value }) => value.type.digits === 'text'))
          refuse('A PIVOT of a quotient', 'Round it first.');
        // The engine takes no table's name within a PIVOT.
        const bare = source.columns.map(({ name, value }) => ({ name, value: { ...value, sql: quoteName(name) } }));
        const aggregates = node.aggregates.map((each) =>
          this.#expressions.passed(each, within(this.#scope, { ...source, columns: bare })),
        );
        return {
          node: { ...node, source: source.node, aggregates },
          relations: [{ alias: node.alias, columns: undefined }],
          columns: [],
        };
      }
      default:
        return { node, ...NO_SOURCES };
    }
  }

  #table(node: BaseTable, adapt: (value: Value) => Value): From {
    const { commonTables } = this.#scope;
    const isCommon = /^(|recurring)$/.test(node.schema_name);
    const common = isCommon ? [...commonTables.keys()].find((name) => sameName(name, node.table_name)) : undefined;
    if (common !== undefined) return this.#relation(node, commonTables.get(common), node.table_name);
    const table = this.#translation.tableOf(node);
    if ('view' in table) {
      const { node: query, columns } = this.#translation.subquery(
        table.view,
        { ...NO_SOURCES, commonTables: new Map() },
        adapt,
      );
      const renamed = columns?.map((column, at) => ({ ...column, name: table.names[at] ?? column.name }));
      return this.#relation(
        { ...subquery(query, node.alias), sample: node.sample, column_name_alias: node.column_name_alias },
        renamed,
        node.table_name,
      );
    }
    const placed = {
      ...node,
      catalog_name: '',
      schema_name: table.isTemporary ? '' : table.keyspace,
      table_name: table.name,
    };
    return this.#relation(placed, table.columns, node.table_name, table.isTemporary ? undefined : table.keyspace);
  }

  /** The engine takes names without regard to case, so each gets one that no other has. */
  #relation(node: Renamed, given: readonly Column[] | undefined, usualAlias: string, keyspace?: string): From {
    const alias = node.alias || usualAlias;
    if ([...this.#aliases, ...aliasesIn(this.#scope)].some((other) => other !== alias && sameName(other, alias)))
      refuse(`Calling two tables ${alias} in different cases`, 'Give one another alias.');
    this.#aliases.push(alias);
    const own = distinctNames(this.#aliases.map((each) => each.toLowerCase())).at(-1)!;
    const written = node.column_name_alias ?? [];
    const names = given?.map(({ name }, at) => written[at] ?? name) ?? written;
    const distinct = distinctNames(names, (name) => name.toLowerCase());
    const columns = given?.map(({ type }, at) => ({
      name: names[at]!,
      value: { sql: `${quoteName(own)}.${quoteName(distinct[at]!)}`, type },
    }));
    const isAsStored = keyspace !== undefined && written.length === 0;
    return {
      node: { ...node, alias: own, column_name_alias: isAsStored ? [] : distinct } as TableRef,
      relations: [{ alias, keyspace, columns }],
      columns: columns ?? [],
    };
  }

  #function(node: Extract<TableRef, { type: 'TABLE_FUNCTION' }>, scope: Scope): From {
    const translation = this.#translation;
    const { function_name: name, children = [] } = node.function as Partial<Extract<Expression, { class: 'FUNCTION' }>>;
    const operands = children.map((each) => this.#expressions.translate(each, scope));
    const series = seriesOf(name!, operands, translation);
    const hasOrdinality = node.with_ordinality === 'WITH_ORDINALITY';
    if (!series) {
      const isOwn =
        !translation.functionNames.has(name!) ||
        (name === 'unnest' && operands.every((each) => is(each, 'jsonb', 'opaque')));
      if (!isOwn) refuse(`${name}() in FROM`);
      const columns =
        name === 'range' && operands.every((each) => is(each, 'int4', 'int8')) && !hasOrdinality
          ? [{ name, type: INT8 }]
          : undefined;
      return this.#relation({ ...node, function: this.#expressions.passed(node.function, scope) }, columns, name!);
    }
    // Its one column has the name of its alias.
    const { type } = series.item('');
    const columns = [
      { name: node.alias || name!, type },
      ...(hasOrdinality ? [{ name: 'ordinality', type: INT8 }] : []),
    ];
    const from = this.#relation({ ...node, function: translation.nodeOf(series.call) }, columns, name!);
    const given = from.columns.map((column, at) =>
      at === 0 ? { ...column, value: series.item(column.value.sql) } : column,
    );
    return { ...from, columns: given, relations: [{ ...from.relations[0]!, columns: given }] };
  }

  #join(node: Join, before: Sources, isPlain: boolean): From {
    const translation = this.#translation;
    const left = this.translate(node.left, before, isPlain);
    const right = this.translate(
      node.right,
      { relations: [...before.relations, ...left.relations], columns: [...before.columns, ...left.columns] },
      isPlain,
    );
    const both = { relations: [...left.relations, ...right.relations], columns: [...left.columns, ...right.columns] };
    const condition =
      node.condition &&
      translation.nodeOf(this.#expressions.condition(node.condition, within(within(this.#scope, before), both)));
    const joined = { ...node, left: left.node, right: right.node, condition };
    if (/^(SEMI|ANTI)$/.test(node.join_type)) return { ...left, node: joined };

    const isInRight = ({ name }: NamedValue): boolean => right.columns.some((each) => sameName(each.name, name));
    const shared =
      node.ref_type === 'NATURAL' ? left.columns.filter(isInRight).map(({ name }) => name) : node.using_columns;
    if (hasOpaque(both))
      return { ...both, columns: both.columns.filter(({ name }) => !shared.includes(name)), node: joined };
    const pairs = shared.map(
      (name) => [left, right].map(({ columns }) => named(name, columns) ?? missing(name)) as [NamedValue, NamedValue],
    );
    const merged = pairs.map(([a, b]): NamedValue => {
      const type = commonType([a.value, b.value], 'JOIN/USING');
      const [first, second] = compared('=', a.value, b.value, translation);
      if (first !== a.value.sql || second !== b.value.sql)
        refuse(`USING a column that has two types, or is a quotient,`, 'Join with ON.');
      if (node.join_type !== 'FULL')
        return { name: a.name, value: convert((node.join_type === 'RIGHT' ? b : a).value, type, translation) };
      const sides = unified([a.value, b.value], 'JOIN/USING', translation);
      return {
        name: a.name,
        value: { sql: `coalesce(${sides.map(({ sql }) => sql).join(', ')})`, type: sides[0]!.type },
      };
    });
    return {
      ...both,
      columns: [...merged, ...both.columns.filter((column) => !pairs.flat().includes(column))],
      node: joined,
    };
  }
}

function aliasesIn(scope: Scope | undefined): string[] {
  return scope ? [...scope.relations.map(({ alias }) => alias), ...aliasesIn(scope.outer)] : [];
}

function missing(name: string): never {
  throw new SqlError(STATES.unknownColumn, `column "${name}" specified in USING clause does not exist in both tables`);
}
