// Reads the schema.cql that comes with a backup. It takes from it only what is needed to read SSTables.
import { type ColumnRow, type TableRows, toColumns } from '../../../cql/columns.ts';
import { parseCqlType, type UserTypes } from '../../../cql/cql-type.ts';
import { wordsOf } from '../../../cql/lexer.ts';
import type { Table, TableDefinition, TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import { unquote } from '../../../names.ts';
import { statementsIn, type Words } from './schema-statements.ts';

/** As a keyspace declares it, with its `class`. */
export type Replication = Readonly<Record<string, string>>;

export interface StoredTable extends Table, TableDefinition {
  /** When each column that was ever dropped last was, in microseconds. */
  readonly dropped: ReadonlyMap<string, bigint>;
  /** The user types that it uses and that the schema does not define. They read as blobs. */
  readonly unknownTypes: readonly string[];
  /** The columns of those types. An SSTable may describe one, but it may have gained or renamed fields since. */
  readonly looselyTyped: readonly string[];
}

export interface Schema {
  readonly path: string;
  readonly replication: ReadonlyMap<string, Replication>;
  readonly names: readonly TableName[];
  isView(name: TableName): boolean;
  /** Undefined if it is not described. `moreTypes` stand in for those that the schema does not define. */
  table(name: TableName, moreTypes?: UserTypes): StoredTable | undefined;
}

interface DraftColumn extends ColumnRow {
  readonly isMasked: boolean;
}

interface Draft extends Pick<TableDefinition, 'defaultTtl' | 'graceSeconds'>, Pick<TableRows, 'flags'> {
  columns: DraftColumn[];
  readonly dropped: Map<string, bigint>;
  /** Dropped at a time that the schema does not give. */
  undated?: readonly string[];
}

const MOST_TYPE_DEPTH = 100;

/** `inUse` is the keyspace of tables named without one, until a USE. */
export function parseSchema(cql: string, path: string, inUse = ''): Schema {
  const replication = new Map<string, Replication>();
  const types = new Map<string, Map<string, { name: string; type: string }[]>>();
  const tables = new Map<string, Draft | 'view'>();
  const keyOf = ({ keyspace, name }: TableName): string => JSON.stringify({ keyspace, name });

  const qualifiedName = (words: Words): TableName => {
    words.take('IF NOT EXISTS');
    const first = words.name();
    return words.take('.') ? { keyspace: first, name: words.name() } : { keyspace: inUse, name: first };
  };

  for (const words of statementsIn(cql)) {
    if (words.take('USE')) {
      inUse = words.name();
    } else if (words.take('CREATE KEYSPACE')) {
      words.take('IF NOT EXISTS');
      const keyspace = words.name();
      const entries = words.skipTo('REPLICATION =') ? words.items() : [];
      replication.set(
        keyspace,
        Object.fromEntries(entries.map((each) => [each.text(), each.take(':') ? each.text() : ''])),
      );
    } else if (words.take('CREATE TYPE')) {
      const { keyspace, name } = qualifiedName(words);
      const fields = words.items().map((field) => ({ name: field.name(), type: typeText(field) }));
      types.set(keyspace, (types.get(keyspace) ?? new Map()).set(name, fields));
    } else if (words.take('CREATE TABLE')) {
      const [defaultTtl, graceSeconds] = ['default_time_to_live', 'gc_grace_seconds'].map((name) => words.option(name));
      tables.set(keyOf(qualifiedName(words)), {
        columns: columnsOf(words),
        dropped: new Map(),
        defaultTtl,
        graceSeconds,
      });
    } else if (words.take('CREATE MATERIALIZED VIEW')) {
      tables.set(keyOf(qualifiedName(words)), 'view');
    } else if (words.take('ALTER TABLE')) {
      const draft = tables.get(keyOf(qualifiedName(words)));
      if (typeof draft === 'object') alter(draft, words);
    }
  }

  return {
    path,
    replication,
    isView: (name) => tables.get(keyOf(name)) === 'view',
    names: [...tables.keys()].map((key) => JSON.parse(key) as TableName),
    table(wanted, moreTypes = new Map()) {
      const draft = tables.get(keyOf(wanted));
      if (draft !== 'view')
        return (
          draft && storedTable(wanted, draft, new Map([...moreTypes, ...(types.get(wanted.keyspace) ?? [])]), path)
        );
      throw unreadableView(wanted);
    },
  };
}

export function unreadableView({ keyspace, name }: TableName): RingscanError {
  const message = `${keyspace}.${name} is a materialized view, which ringscan cannot read from a backup. Query its base table.`;
  return new RingscanError('UNSUPPORTED', message);
}

/** As `system_schema` would spell it. */
function typeText(words: Words, depth = 0): string {
  let word = words.next();
  if (words.take('.')) word = words.next();
  if (!/^["']/.test(word)) word = word.toLowerCase();
  if (!words.comes('<') || depth === MOST_TYPE_DEPTH) return word;
  const inner = words.items().map((item) => typeText(item, depth + 1));
  return `${word}<${inner.join(', ')}>`;
}

function columnOf(words: Words): DraftColumn {
  const [name, type] = [words.name(), typeText(words)];
  const [isStatic, isMasked] = [words.take('STATIC'), words.take('MASKED WITH')];
  const kind = isStatic ? 'static' : words.skipTo('PRIMARY KEY') ? 'partition_key' : 'regular';
  const position = kind === 'partition_key' ? 0 : -1;
  return { column_name: name, type, kind, position, clustering_order: 'none', isMasked };
}

function columnsOf(words: Words): DraftColumn[] {
  const columns: DraftColumn[] = [];
  let [key, clustering]: string[][] = [[], []];
  for (const item of words.items()) {
    if (item.take('PRIMARY KEY')) {
      const [first = item, ...rest] = item.items();
      [key, clustering] = [first.comes('(') ? first.items() : [first], rest].map((names) =>
        names.map((each) => each.name()),
      );
    } else {
      columns.push(columnOf(item));
    }
  }
  const orders = words.skipTo('CLUSTERING ORDER BY') ? words.items() : [];
  const descending = orders
    .map((order) => [order.name(), order.take('DESC')])
    .flatMap(([name, is]) => (is ? name : []));
  return columns.map((column): DraftColumn => {
    const { column_name: name } = column;
    if (key!.includes(name)) return { ...column, kind: 'partition_key', position: key!.indexOf(name) };
    if (!clustering!.includes(name))
      return column.kind === 'static' && clustering!.length === 0 ? { ...column, kind: 'regular' } : column;
    const order = descending.includes(name) ? 'desc' : 'asc';
    return { ...column, kind: 'clustering', position: clustering!.indexOf(name), clustering_order: order };
  });
}

/** A snapshot's table is made with its dropped columns, which later statements drop and perhaps add again. */
function alter(draft: Draft, words: Words): void {
  if (words.take('ADD')) {
    draft.columns.push(columnOf(words));
  } else if (words.take('ALTER')) {
    words.take('IF EXISTS');
    const [name, isMasked] = [words.name(), words.take('MASKED WITH')];
    if (isMasked || words.take('DROP MASKED'))
      draft.columns = draft.columns.map((column) => (column.column_name === name ? { ...column, isMasked } : column));
  } else if (words.take('DROP')) {
    const name = words.name();
    const micros = words.take('USING TIMESTAMP') ? words.next() : '';
    draft.columns = draft.columns.filter(({ column_name }) => column_name !== name);
    if (/^-?\d{1,19}$/.test(micros)) draft.dropped.set(name, BigInt(micros));
    else draft.undated = [...(draft.undated ?? []), name];
  }
}

export function storedTable(
  { keyspace, name }: TableName,
  draft: Draft,
  userTypes: UserTypes,
  path: string,
): StoredTable {
  const invalid = (detail: string): RingscanError =>
    new RingscanError('CORRUPT_DATA', `${path} is invalid: table ${keyspace}.${name} ${detail}.`);
  const unknownTypes: string[] = [];
  const check = (type: string, depth: number): void => {
    const names = wordsOf(type).filter((word, at, all) => /^["a-z]/.test(word) && all[at + 1] !== '<');
    for (const word of names) {
      const fields = userTypes.get(unquote(word));
      const isKnown = fields || /^(blob|empty)$/.test(word) || parseCqlType(word).kind !== 'blob';
      if (!isKnown) unknownTypes.push(word);
      if (depth > MOST_TYPE_DEPTH) throw invalid(`has the type ${word}, which holds itself`);
      for (const field of fields ?? []) check(field.type, depth + 1);
    }
  };
  const looselyTyped = draft.columns.flatMap(({ column_name, type }) => {
    const before = unknownTypes.length;
    check(type, 0);
    return unknownTypes.length > before ? column_name : [];
  });
  if (!draft.columns.some(({ kind }) => kind === 'partition_key')) throw invalid('has no primary key');
  const readded = draft.columns.find(({ column_name }) => draft.undated?.includes(column_name))?.column_name;
  if (readded !== undefined)
    throw invalid(`drops ${readded} and adds it again, but has no USING TIMESTAMP to tell its old values from its new`);
  const masked = draft.columns.filter(({ isMasked }) => isMasked).map(({ column_name }) => column_name);
  return {
    keyspace,
    name,
    columns: toColumns({ columns: draft.columns, userTypes, indexes: [], unbuilt: [], masked, flags: draft.flags }),
    dropped: draft.dropped,
    unknownTypes,
    looselyTyped,
    spellings: new Map(draft.columns.map(({ column_name, type }) => [column_name, type])),
    userTypes,
    defaultTtl: draft.defaultTtl,
    graceSeconds: draft.graceSeconds,
  };
}
