import { type FileHandle, lstat, open, rm } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { RingscanError } from '../../errors.ts';
import { isGzipName } from '../../files/output/gzip.ts';
import { checkedTarget, openNewPrivate } from '../../files/output/whole-file.ts';
import type { FileRow, RowFile } from '../../files/row-file.ts';

/** The file that keeps bad rows as they were written, under their header. It is made for the first of them. */
export class Rejects {
  readonly #path: string;
  /** A device or a pipe, which holds nothing that could be lost. */
  readonly #isSpecial: boolean;
  #file: FileHandle | undefined;
  #first: RowFile | undefined;

  private constructor(path: string, isSpecial: boolean) {
    this.#path = path;
    this.#isSpecial = isSpecial;
  }

  static async at(path: string): Promise<Rejects> {
    isGzipName(path);
    if (/\.xlsx$/i.test(path))
      throw new RingscanError('USAGE', '--rejects keeps bad rows as text, and not in a workbook. Name a .csv file.');
    const { isSpecial } = await checkedTarget(path);
    if (!isSpecial && (await lstat(path).catch(() => undefined))) {
      const problem = `--rejects names ${path}, which exists, and may hold the bad rows of an earlier load`;
      throw new RingscanError('USAGE', `${problem}. Move it, or name a new file.`);
    }
    return new Rejects(path, isSpecial);
  }

  /** A few rows may not show the dialect that their file did. */
  get notice(): string | undefined {
    const exporter = this.#first?.exporter;
    return exporter && `The bad rows are kept as they were written, so load them with --dialect ${exporter}.`;
  }

  async add(source: RowFile, rows: readonly FileRow[]): Promise<void> {
    if (!this.#first) await this.#write(source.header?.text ?? '');
    const first = (this.#first ??= source);
    if (source.header?.text !== first.header?.text || source.exporter !== first.exporter) {
      const problem = `${first.name} and ${source.name} both have bad rows, and differ in format, header or dialect`;
      throw new RingscanError('USAGE', `${problem}, so one file cannot keep those. Load them one at a time.`);
    }
    await this.#write(rows.map((row) => `${row.text()}\n`).join(''));
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }

  /** For a load that writes nothing, so that it can be run again. */
  async discard(): Promise<void> {
    await this.close();
    if (this.#file && !this.#isSpecial) await rm(this.#path, { force: true });
  }

  async #write(text: string): Promise<void> {
    this.#file ??= await (this.#isSpecial ? open(this.#path, 'w') : openNewPrivate(this.#path));
    // Gzip files that are joined are one gzip file.
    return this.#file.writeFile(isGzipName(this.#path) ? gzipSync(text) : text);
  }
}
