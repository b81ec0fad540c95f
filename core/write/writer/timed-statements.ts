// The CQL that writes cells at times of their own.
import { int32, joinEncoded, splitEncoded } from '../../cql/encoded-parts.ts';
import { type Column, columnsWithRole, cqlName, type Table } from '../../cql/table.ts';
import { quoteName } from '../../names.ts';
import type { CellTimes } from './cell-groups.ts';
import { type CqlWrite, keyColumnsFor, type RowValues } from './mutations.ts';

type Make<What> = (row: RowValues, what: What, times: CellTimes) => CqlWrite;

/** `row` gives the key. A value that is undefined is left unset, so a table needs only a few prepared statements. */
export interface TimedStatements {
  /** Also marks the row as present, whatever becomes of its cells. */
  readonly insert: Make<RowValues>;
  readonly update: Readonly<Record<'regular' | 'static', Make<RowValues>>>;
  /** By the position of a column that is not frozen. A list gains its elements at the front. */
  readonly add: readonly Make<Buffer>[];
  readonly remove: readonly Make<Buffer>[];
}

export const EMPTY_LIST = joinEncoded({ kind: 'list', element: { kind: 'blob' } }, []);

export function timestampBytes(micros: bigint): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigInt64BE(micros);
  return bytes;
}

export function timedStatements(table: Table): TimedStatements {
  const { columns } = table;
  const nameOf = ({ name }: Column): string => quoteName(name);
  const { takesTtl = true } = table.limits ?? {};
  // A service that takes no write times, or no TTLs, refuses the clause even if its value is unset.
  const spellings = (spell: (using: string) => string): ((times: CellTimes) => string) => {
    const [plain, timed] = (takesTtl ? ['USING TTL ?', 'USING TTL ? AND TIMESTAMP ?'] : ['', 'USING TIMESTAMP ?']).map(
      spell,
    );
    return ({ writetime }) => (writetime === undefined ? plain! : timed!);
  };
  const usingValues = ({ writetime, ttl }: CellTimes): RowValues => {
    const seconds = takesTtl ? [ttl === undefined ? undefined : int32(ttl)] : [];
    return writetime === undefined ? seconds : [...seconds, timestampBytes(writetime)];
  };

  function updating<What>(
    role: Column['role'],
    set: readonly string[],
    valuesOf: (what: What) => RowValues,
  ): Make<What> {
    const key = keyColumnsFor(table, role);
    const where = key.map((column) => `${nameOf(column)} = ?`).join(' AND ');
    const cql = spellings((using) => `UPDATE ${cqlName(table)} ${using} SET ${set.join(', ')} WHERE ${where}`);
    return (row, what, times) => {
      const before = [...usingValues(times), ...valuesOf(what)];
      const values = [...before, ...row.slice(0, key.length)];
      return { cql: cql(times), values, keyAt: before.length, ttlAt: 0, expiry: takesTtl ? times.expiry : undefined };
    };
  }

  function update(role: 'regular' | 'static'): Make<RowValues> {
    const set = columnsWithRole(table, role).map((column) => `${nameOf(column)} = ?`);
    return updating(role, set, (cells) => cells.filter((_, at) => columns[at]!.role === role));
  }

  function change(column: Column, sign: '+' | '-'): Make<Buffer> {
    const [{ role, type }, name] = [column, nameOf(column)];
    if (type.kind !== 'udt')
      return updating(
        role,
        [type.kind === 'list' && sign === '+' ? `${name} = ? + ${name}` : `${name} = ${name} ${sign} ?`],
        (bytes) => [bytes],
      );
    const set = type.fields.map((field) => `${name}.${quoteName(field.name)} = ?`);
    return updating(role, set, (bytes) => {
      const parts = splitEncoded(type, bytes);
      return type.fields.map((_, at) => (parts[at]?.bytes ? (sign === '+' ? parts[at].bytes : null) : undefined));
    });
  }

  const into = `${cqlName(table)} (${columns.map(nameOf).join(', ')})`;
  const insert = spellings((using) => `INSERT INTO ${into} VALUES (${columns.map(() => '?').join(', ')}) ${using}`);
  const keySize = columnsWithRole(table, 'partition', 'clustering').length;
  return {
    insert: (row, cells, times) => ({
      cql: insert(times),
      values: [...row.slice(0, keySize), ...cells.slice(keySize), ...usingValues(times)],
      keyAt: 0,
      ttlAt: columns.length,
      expiry: takesTtl ? times.expiry : undefined,
    }),
    update: { regular: update('regular'), static: update('static') },
    add: columns.map((column) => change(column, '+')),
    remove: columns.map((column) => change(column, '-')),
  };
}
