import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Engine } from '../../core/engine/engine.ts';
import { selectParts } from '../../core/engine/parts.ts';
import { rowsOf } from '../../core/engine/read-parts.ts';
import { JSON_TEXT } from '../../core/engine/read-values.ts';
import { RingscanError } from '../../core/errors.ts';
import type { Manifest, Part } from '../../core/job/records.ts';
import { resultColumns } from '../../core/job/results.ts';
import { scratchFolder } from '../../core/runner/scratch-folder.ts';
import type { Store } from '../../core/job/services.ts';
import { cursorAt, positionOf } from './cursor.ts';

/** Lambda answers with at most 6 MB, counted after the body has been quoted as a JSON string. */
const MOST_QUOTED_BYTES = 5_000_000;
const MOST_PARTS_PER_PAGE = 32;
const MEMORY_MB = 512;

/**
 * Reads pages of results. The part that a page ended in stays on disk, since the next page most likely starts there.
 * That is safe in a warm function because this engine never runs anyone's SQL.
 */
export class RowPages {
  readonly #store: Pick<Store, 'download'>;
  readonly #engine = new Engine({ folder: scratchFolder().path, memoryMb: MEMORY_MB });
  #kept: { readonly key: string; readonly path: string } | undefined;

  constructor(store: Pick<Store, 'download'>) {
    this.#store = store;
  }

  /** Gives JSON text, since a JavaScript number would not hold every digit. */
  async page(manifest: Manifest, cursor: string | undefined, limit: number): Promise<string> {
    const columns = resultColumns(manifest);
    const total = manifest.parts.reduce((sum, part) => sum + part.rows, 0);
    const start = positionOf(cursor, total);
    const toObject = JSON_TEXT.struct(columns.map(({ name }) => name));

    const rows: string[] = [];
    let bytes = 0;
    for await (const row of this.#rows(manifest.parts, start, start + limit)) {
      const text = toObject((index) => row[index]!);
      bytes += Buffer.byteLength(JSON.stringify(text));
      if (bytes > MOST_QUOTED_BYTES) break;
      rows.push(text);
    }
    if (rows.length === 0 && start < total)
      throw new RingscanError('LIMIT_EXCEEDED', `Row ${start + 1} is too large for a page. Download the result.`);

    const next = cursorAt(start + rows.length, total);
    return `{"columns":${JSON.stringify(columns)},"rows":[${rows.join(',')}]${next ? `,"next":"${next}"` : ''}}`;
  }

  async *#rows(parts: readonly Part[], start: number, end: number): AsyncGenerator<string[]> {
    let first = 0;
    let opened = 0;
    for (const part of parts) {
      const [from, to] = [Math.max(start - first, 0), Math.min(end - first, part.rows)];
      first += part.rows;
      if (from >= to) continue;
      if (opened++ === MOST_PARTS_PER_PAGE) return;
      yield* this.#rowsOfPart(part, from, to - from);
    }
  }

  async *#rowsOfPart({ key, types }: Part, offset: number, wanted: number): AsyncGenerator<string[]> {
    const select = selectParts([{ path: await this.#fetch(key), types }], types);
    const session = await this.#engine.openSession();
    try {
      let found = 0;
      for await (const chunk of session.stream(`${select} LIMIT ${wanted} OFFSET ${offset}`)) {
        found += chunk.rowCount;
        yield* rowsOf(chunk, JSON_TEXT);
      }
      if (found !== wanted)
        throw new RingscanError('CORRUPT_DATA', 'A result file lacks some of its rows. Run the query again.');
    } finally {
      session.close();
    }
  }

  async #fetch(key: string): Promise<string> {
    if (this.#kept?.key === key) return this.#kept.path;
    this.#kept = undefined;
    // Everything goes, so that a download that broke off does not stay either.
    for (const name of await readdir(this.#engine.folder))
      await rm(join(this.#engine.folder, name), { recursive: true });
    this.#kept = { key, path: await this.#store.download(key, this.#engine.folder) };
    return this.#kept.path;
  }
}
