import { randomUUID } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type DuckDBType, DuckDBTypeId as Id } from '@duckdb/node-api';
import { quoteText } from '../engine/literals.ts';
import { writePart } from '../engine/parts.ts';
import type { Session } from '../engine/session.ts';
import { DURATION, spellType, TIMEUUID } from '../engine/types.ts';
import { toRingscanError } from '../errors.ts';
import { quoteName } from '../names.ts';
import type { WrittenPart } from '../values/part.ts';
import type { StoredLocal } from './local-table.ts';

const SPELLED_AS_TEXT = [TIMEUUID, DURATION].map((type) => spellType(type));

/** Writes the rows that `planLocalTable` kept as one part in `folder`. */
export async function writeLocalTable(session: Session, stored: StoredLocal, folder: string): Promise<WrittenPart> {
  const { columns, rows } = stored;
  const bound = await session.describe(`SELECT ${columns.map(({ type }) => `CAST(NULL AS ${type})`).join(', ')}`);
  const list = columns.map(({ type }, at) => {
    const shape = withTextLeaves(bound[at]!.type);
    const cell = shape === 'VARCHAR' ? `cells[${at + 1}]` : `CAST(CAST(cells[${at + 1}] AS JSON) AS ${shape})`;
    return `CAST(${cell} AS ${type}) AS c${at}`;
  });
  const base = join(folder, randomUUID());
  const lines = `${base}.jsonl`;
  try {
    await writeFile(lines, rows);
    const from = `read_json(${quoteText(lines.replace(/[*?[]/g, '[$&]'))}, format := 'newline_delimited',
      records := false, columns := {cells: 'VARCHAR[]'}, hive_partitioning := false,
      maximum_object_size := ${mostLineBytes(rows)})`;
    const target = { path: `${base}.parquet`, names: columns.map(({ name }) => name) };
    return await writePart(session, `SELECT ${list.join(', ')} FROM ${from}`, target);
  } catch (error) {
    throw toRingscanError(error);
  } finally {
    await rm(lines, { force: true });
  }
}

function withTextLeaves(type: DuckDBType): string {
  if (type.typeId === Id.LIST) return `${withTextLeaves(type.valueType)}[]`;
  if (type.typeId === Id.MAP) return `MAP(VARCHAR, ${withTextLeaves(type.valueType)})`;
  if (type.typeId !== Id.STRUCT || SPELLED_AS_TEXT.includes(spellType(type))) return 'VARCHAR';
  const fields = type.entryNames.map((name, at) => `${quoteName(name)} ${withTextLeaves(type.entryTypes[at]!)}`);
  return `STRUCT(${fields.join(', ')})`;
}

/** The engine sizes its buffers by this. A character of a string takes at most three bytes. */
function mostLineBytes(rows: string): number {
  let longest = 0;
  for (let start = 0, end; (end = rows.indexOf('\n', start)) >= 0; start = end + 1)
    longest = Math.max(longest, end + 1 - start);
  return Math.max(longest * 3, 1 << 20);
}
