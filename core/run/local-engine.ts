import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Scope } from '../abort.ts';
import { Engine } from '../engine/engine.ts';
import { readChunks, readParts } from '../engine/read-parts.ts';
import { cancelled, RingscanError, toRingscanError } from '../errors.ts';
import { writeWholeDataset } from '../files/output/dataset.ts';
import { type BinaryFormat, type TextFormat, writeFile } from '../files/output/formats.ts';
import { NO_USAGE } from '../job/records/usage.ts';
import { statsOf } from '../job/status.ts';
import { newJobId } from '../job/submit.ts';
import { type ScratchFolder, scratchFolder } from '../scratch-folder.ts';
import type { LocalTable } from '../sources/local/local-table.ts';
import { planLocalTable } from '../sources/local/plan-local.ts';
import { writeLocalTable } from '../sources/local/write-local.ts';
import { partitionColumns } from '../values/dataset.ts';
import type { Result, SqlColumn, WrittenPart } from '../values/part.ts';
import type { Answer, LocalOptions, Stats } from './runner.ts';

/** Where an answer's rows come from. */
export interface Origin {
  readonly id: string;
  readonly columns: readonly SqlColumn[];
  readonly stats: () => Stats;
  /** The query's whole text, for an export's manifest. */
  readonly sql?: () => Promise<string> | string | undefined;
  /** `folder` is the answer's own, for any part that must be fetched or made. */
  readonly parts: (folder: string, signal: AbortSignal) => AsyncIterable<WrittenPart> | Iterable<WrittenPart>;
  /** Gives the rows as text, if it has a quicker way than reading `parts` in turn. */
  readonly lines?: (format: TextFormat, folder: string, signal: AbortSignal) => AsyncGenerator<Buffer> | undefined;
  readonly release?: () => Promise<void>;
}

const DEFAULT_MEMORY_MB = 1024;

/** What every runner keeps in the caller's process: an engine, its folder, and the work to wait for on closing. */
export class LocalEngine {
  readonly engine: Engine;
  readonly #folder: ScratchFolder;
  readonly #lifetime = new Scope();
  readonly #busy = new Set<Promise<unknown>>();
  #answers = 0;

  /** The engine can also use `within`, and then works in a folder there. */
  constructor({ memoryMb = DEFAULT_MEMORY_MB, tempFolder }: LocalOptions, within?: string, cacheRoot?: string) {
    this.#folder = scratchFolder(within ?? tempFolder);
    this.engine = new Engine({ folder: this.#folder.path, within, cacheRoot, memoryMb });
  }

  /** Runs `work` until it ends, `signal` fires or this closes. It fails only with a `RingscanError`. */
  async track<T>(signal: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const scope = new Scope(this.#lifetime.signal, signal);
    if (scope.signal.aborted) throw cancelled(scope.signal);
    const running = work(scope.signal);
    this.#busy.add(running);
    try {
      return await running;
    } catch (error) {
      throw scope.signal.aborted && !(error instanceof RingscanError)
        ? cancelled(scope.signal)
        : toRingscanError(error);
    } finally {
      this.#busy.delete(running);
      scope.abort();
    }
  }

  async answer(
    { id, columns, stats, sql, parts, lines, release }: Origin,
    signal: AbortSignal | undefined,
  ): Promise<Answer> {
    const folder = join(this.#folder.path, `answer-${++this.#answers}`);
    await mkdir(folder);
    const scope = new Scope(this.#lifetime.signal, signal);
    const whole = async (): Promise<Result> => {
      const all: WrittenPart[] = [];
      for await (const part of parts(folder, scope.signal)) all.push(part);
      return { columns, parts: all };
    };
    const fileOf = (format: BinaryFormat): Promise<string> =>
      this.track(scope.signal, async () => {
        const path = join(folder, `export.${format}`);
        await writeFile(this.engine, await whole(), format, path, scope.signal);
        return path;
      });
    return {
      id,
      columns,
      stats,
      rows: (build) =>
        this.#tracked(readParts(this.engine, parts(folder, scope.signal), build, scope.signal), scope.signal),
      chunks: () => this.#tracked(readChunks(this.engine, parts(folder, scope.signal), scope.signal), scope.signal),
      lines: (format) => {
        const pieces = lines?.(format, folder, scope.signal);
        return pieces && this.#tracked(pieces, scope.signal);
      },
      parquet: () => fileOf('parquet'),
      workbook: () => fileOf('xlsx'),
      writeTo: (destination, partitionBy) =>
        this.track(scope.signal, async (own) => {
          const work = { partitionBy: partitionColumns(columns, partitionBy), folder, signal: own };
          const provenance = { job: id, sql: await sql?.(), backup: stats().backup };
          await writeWholeDataset(this.engine, provenance, destination, { ...work, result: await whole() });
        }),
      async dispose() {
        scope.abort();
        await Promise.all([rm(folder, { recursive: true, force: true }), release?.()]);
      },
    };
  }

  /** Rows of the caller's own, with no query. */
  async answerOf(table: LocalTable): Promise<Answer> {
    const stored = await this.engine.run((session) => planLocalTable(session, table));
    const stats = statsOf({ ...NO_USAGE, rowsKept: table.rows.length }, { splits: 0, seconds: 0 });
    const { engine } = this;
    async function* parts(folder: string): AsyncGenerator<WrittenPart> {
      yield await engine.run((session) => writeLocalTable(session, stored, folder));
    }
    return this.answer({ id: newJobId(), columns: stored.columns, stats: () => stats, parts }, undefined);
  }

  /** `stopOthers` ends whatever else works in the folder. */
  async close(stopOthers?: () => Promise<void>): Promise<void> {
    this.#lifetime.abort(new RingscanError('CANCELLED', 'The connection is closed.'));
    await Promise.allSettled(this.#busy);
    await Promise.all([this.engine.close(), stopOthers?.()]);
    this.#folder.remove();
  }

  async *#tracked<T>(batches: AsyncGenerator<T>, signal: AbortSignal): AsyncGenerator<T> {
    try {
      for (;;) {
        const { done, value } = await this.track(signal, () => batches.next());
        if (done) return;
        yield value;
      }
    } finally {
      await batches.return(undefined);
    }
  }
}
