import type { LocalTable } from '../local/local-table.ts';
import { bytesOfRow, MOST_LOCAL_BYTES, tooLarge } from '../local/size.ts';
import type { Statement } from '../plan/request.ts';
import { RemoteRunner } from '../remote/remote-runner.ts';
import { compile } from './compile.ts';
import type { Connection } from './connection.ts';
import type { ReadLocal, Step } from './steps.ts';

export function mostLocalBytes({ runner }: Connection): number {
  return runner instanceof RemoteRunner ? MOST_LOCAL_BYTES.stack : MOST_LOCAL_BYTES.embedded;
}

/** Compiles a step, and reads the local rows that it needs. */
export async function statementOf(step: Step, connection: Connection, signal?: AbortSignal): Promise<Statement> {
  const mostBytes = mostLocalBytes(connection);
  const wanted: { read: ReadLocal; table: LocalTable }[] = [];
  const statement = compile(step, (read) => {
    wanted.push({ read, table: { columns: [], rows: [] } });
    return wanted.at(-1)!.table;
  });
  const tables = new Map<ReadLocal, LocalTable>();
  for (const { read, table } of wanted) {
    if (!tables.has(read)) tables.set(read, await read({ mostBytes, signal }));
    Object.assign(table, tables.get(read));
  }
  requireRoomFor(
    wanted.map(({ table }) => table),
    mostBytes,
  );
  return statement;
}

/** Each table was held to the limit as it was read. This holds them to it together. */
export function requireRoomFor(tables: readonly LocalTable[], mostBytes: number): void {
  let bytes = 0;
  for (const { rows } of tables.length > 1 ? tables : [])
    for (const row of rows) if ((bytes += bytesOfRow(row)) > mostBytes) throw tooLarge(mostBytes);
}
