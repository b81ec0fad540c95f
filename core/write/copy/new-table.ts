// Plans a table like a copy's source: the CQL that makes it, and what it will then be.
import { isDeepStrictEqual } from 'node:util';
import { type ColumnRow, toColumns } from '../../cql/columns.ts';
import { parseCqlType, spellCqlType, type UserTypes } from '../../cql/cql-type.ts';
import { wordsOf } from '../../cql/lexer.ts';
import {
  type Column,
  columnsWithRole,
  cqlName,
  type Table,
  type TableDefinition,
  type TableName,
  isKey,
  listed,
  nameOf,
} from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName, unquote } from '../../names.ts';

export interface Model {
  readonly source: Table;
  readonly definition: TableDefinition;
  /** The source's columns to take, by the name that each is to have. */
  readonly offered: ReadonlyMap<string, Column>;
  /** The names of the source's masked columns, also where they are read in the clear. */
  readonly masked: readonly string[];
}

/** Where the table is to be. */
export interface Site extends TableName {
  /** Those that the keyspace has. */
  readonly userTypes: UserTypes;
  readonly lastExpiry: number;
}

export interface NewTable {
  readonly table: Table;
  /** In the order to run them, so the table's comes last. */
  readonly statements: readonly string[];
  readonly notices: readonly string[];
  /** Each is a reason to refuse, unless the user accepts it. */
  readonly hazards: readonly string[];
}

const DEFAULT_GRACE_SECONDS = 864_000;

export function planNewTable(model: Model, site: Site): NewTable {
  const { source, definition, offered } = model;
  const { userTypes, defaultTtl, graceSeconds } = definition;
  const rows = columnRows(model);
  const table: Table = {
    keyspace: site.keyspace,
    name: site.name,
    columns: toColumns({ columns: rows, userTypes, indexes: [], unbuilt: [], masked: [] }),
    hasDefaultTtl: Boolean(defaultTtl) || undefined,
    limits: {
      ...{ takesTimes: true, takesTtl: true, lastExpiry: site.lastExpiry },
      droppedAt: new Map(),
      graceSeconds: graceSeconds ?? DEFAULT_GRACE_SECONDS,
    },
  };
  const needed = new Set(rows.flatMap(({ type }) => userTypesIn(type, userTypes)));
  const types = [...needed].flatMap((name) => typeStatement(name, userTypes, site) ?? []);
  const masked = [...new Set(offered.values())].filter(({ name }) => model.masked.includes(name));
  const untold = Object.entries(optionsOf(definition)).flatMap(([name, value]) => (value === undefined ? name : []));
  return {
    table,
    statements: [...types, tableStatement(table, rows, definition)],
    notices: [
      `Not carried over to ${nameOf(table)}: indexes, views, triggers, grants, and options such as compaction and compression.`,
      ...untold.map((name) => `The schema of ${nameOf(source)} does not tell its ${name}, so the default holds.`),
    ],
    hazards:
      masked.length === 0
        ? []
        : [
            `Masks are not carried over, so whoever may read ${nameOf(table)} would see ${listed(masked)} unmasked. ` +
              'Create the table yourself, with its masks.',
          ],
  };
}

function columnRows({ source, definition, offered }: Model): ColumnRow[] {
  const origins = [...offered.values()];
  const lost = source.columns.filter((column) => isKey(column) && !origins.includes(column));
  if (lost.length > 0)
    throw new RingscanError(
      'USAGE',
      `A table that is made from ${nameOf(source)} has its key, so select ${listed(lost)} too.`,
    );
  return [...offered].map(([name, origin], at): ColumnRow => {
    const row = { column_name: name, type: definition.spellings.get(origin.name)! };
    // A key column that is selected twice is a key once.
    if (!isKey(origin) || origins.indexOf(origin) < at)
      return { ...row, kind: origin.role === 'static' ? 'static' : 'regular', position: -1, clustering_order: 'none' };
    return {
      ...row,
      kind: origin.role === 'partition' ? 'partition_key' : 'clustering',
      position: columnsWithRole(source, origin.role).indexOf(origin),
      clustering_order: origin.descending ? 'desc' : 'asc',
    };
  });
}

/** A user type may share its name with `list` or `frozen`, which come before a bracket. */
function namesUserType(words: readonly string[], at: number, userTypes: UserTypes): boolean {
  return words[at + 1] !== '<' && parseCqlType(words[at]!, userTypes).kind === 'udt';
}

/** Each comes after those that it holds. */
function userTypesIn(spelling: string, userTypes: UserTypes): string[] {
  return wordsOf(spelling)
    .filter((_, at, words) => namesUserType(words, at, userTypes))
    .map((word) => unquote(word))
    .flatMap((name) => [...userTypes.get(name)!.flatMap(({ type }) => userTypesIn(type, userTypes)), name]);
}

/** A user type's name needs no keyspace, since it means that of the statement. */
function quotedType(spelling: string, userTypes: UserTypes): string {
  return wordsOf(spelling)
    .map((word, at, words) =>
      namesUserType(words, at, userTypes) ? quoteName(unquote(word)) : word === ',' ? ', ' : word,
    )
    .join('');
}

/** Undefined if the keyspace has the type. A field is one value whether it is frozen or not, so that is not compared. */
function typeStatement(name: string, userTypes: UserTypes, site: Site): string | undefined {
  const fullName = `${quoteName(site.keyspace)}.${quoteName(name)}`;
  if (!site.userTypes.has(name)) {
    const fields = userTypes.get(name)!.map((field) => `${quoteName(field.name)} ${quotedType(field.type, userTypes)}`);
    return `CREATE TYPE ${fullName} (${fields.join(', ')})`;
  }
  const [wanted, found] = [parseCqlType(quoteName(name), userTypes), parseCqlType(quoteName(name), site.userTypes)];
  if (isDeepStrictEqual(wanted, found)) return undefined;
  throw new RingscanError(
    'INVALID_QUERY',
    `The type ${fullName} exists as ${spellCqlType(found)}, and the source's is ${spellCqlType(wanted)}. ` +
      'Create the table yourself, or name another keyspace. Nothing was changed.',
  );
}

function optionsOf({ defaultTtl, graceSeconds }: TableDefinition): Record<string, number | undefined> {
  return { default_time_to_live: defaultTtl, gc_grace_seconds: graceSeconds };
}

function tableStatement(table: Table, rows: readonly ColumnRow[], definition: TableDefinition): string {
  const columns = table.columns.map(({ name, role }) => {
    const type = quotedType(rows.find((row) => row.column_name === name)!.type, definition.userTypes);
    return `${quoteName(name)} ${type}${role === 'static' ? ' STATIC' : ''}`;
  });
  const clustering = columnsWithRole(table, 'clustering');
  const key = [`(${listed(columnsWithRole(table, 'partition'))})`, ...clustering.map(({ name }) => quoteName(name))];
  const order = clustering.map(({ name, descending }) => `${quoteName(name)} ${descending ? 'DESC' : 'ASC'}`);
  const options = [
    ...(order.length > 0 ? [`CLUSTERING ORDER BY (${order.join(', ')})`] : []),
    ...Object.entries(optionsOf(definition)).flatMap(([name, value]) =>
      value === undefined ? [] : `${name} = ${value}`,
    ),
  ];
  const body = [...columns, `PRIMARY KEY (${key.join(', ')})`].join(',\n  ');
  return `CREATE TABLE ${cqlName(table)} (\n  ${body}\n)${options.length > 0 ? ` WITH ${options.join('\n  AND ')}` : ''}`;
}
