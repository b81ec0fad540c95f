import { appendFile, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Engine } from '../engine/engine.ts';
import { selectParts, writePart } from '../engine/parts.ts';
import { mergePartials } from './merge-partials.ts';
import type { Bucketed, ReduceWork } from '../job/services.ts';

/** Runs SQL whose last column is a hash, and writes its rows as one file: a part for each bucket, end to end. */
export async function writeBuckets(engine: Engine, work: ReduceWork, buckets: number): Promise<Bucketed> {
  const { names, folder, signal } = work;
  // Sorted, each bucket lies in few row groups, and reading it skips the rest.
  const kept = names.map((_, index) => `#${index + 1}`).join(', ');
  const last = `#${names.length + 1}`;
  const sql = `SELECT ${kept}, CAST(${last} % ${buckets} AS INTEGER) FROM (${work.sql}) ORDER BY ${last}`;
  const all = await mergePartials(engine, { ...work, sql, names: [...names, 'bucket'].map((_, index) => `c${index}`) });
  const columns = names.map((_, index) => `c${index}`).join(', ');

  const path = join(folder, 'buckets');
  const slices: Bucketed['slices'][number][] = [];
  await writeFile(path, '');
  await engine.run(async (session) => {
    for (let bucket = 0, offset = 0; bucket < buckets; bucket++) {
      const rows = `SELECT ${columns} FROM (${selectParts([all], all.types)}) WHERE c${names.length} = ${bucket}`;
      const { path: own, ...part } = await writePart(session, rows, { path: `${path}-${bucket}`, names });
      if (part.rows > 0) {
        await appendFile(path, await readFile(own));
        slices.push({ ...part, bucket, offset });
        offset += part.bytes;
      }
      await rm(own);
    }
  }, signal);
  return { path, slices };
}
