import { writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { ChunkSink } from '../engine/chunk-sink.ts';
import { type PartTarget, partType } from '../engine/parts.ts';
import type { Session } from '../engine/session.ts';
import type { WrittenPart } from '../values/part.ts';
import { ByteWriter } from './byte-writer.ts';
import { writeLines } from './csv.ts';

/** Writes a query's rows as lines of CSV, in place of a part that would only be read back to make them. */
export async function writeCsvPart(
  session: Session,
  sql: string,
  { path }: PartTarget,
  sink: ChunkSink,
): Promise<WrittenPart> {
  const types = (await session.describe(sql)).map(({ type }) => partType(type));
  const list = types.map((type, at) => `CAST(#${at + 1} AS ${type})`);
  const out = new ByteWriter();
  const part = { path, types, rows: 0, bytes: 0 };
  const file = await open(path, 'w');
  try {
    await sink.drain(session, list, sql, (chunk) => {
      writeLines(chunk, types.length, false, out);
      part.rows += chunk.rowCount;
      part.bytes += out.at;
      writeFileSync(file.fd, out.lend());
    });
    return part;
  } finally {
    await file.close();
  }
}
