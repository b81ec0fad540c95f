import type { Table } from '../../cql/table.ts';
import { reworded, RingscanError } from '../../errors.ts';
import { describeDoubt, isRemark, isRow } from '../../files/doubtful-lines.ts';
import type { FileRow, RowFile } from '../../files/row-file.ts';
import { type EncodedRow, type EncodingOptions, RowEncoder } from './row-encoder.ts';

/** What a piece of a file comes to. */
export interface Piece {
  readonly good: EncodedRow[];
  readonly bad: { readonly fault: string; readonly row: FileRow }[];
}

/** One file of a load, which is read once to learn its conventions, perhaps again to judge its rows, and then for them. */
export class FileCheck {
  readonly source: RowFile;
  /** Of the latest reading. */
  tally = { good: 0, bad: 0, leftOut: 0 };
  readonly #encoder: RowEncoder;
  readonly #options: EncodingOptions;

  constructor(source: RowFile, table: Table, options: EncodingOptions) {
    this.source = source;
    this.#options = options;
    this.#encoder = this.#named(() => new RowEncoder(source, table, options));
  }

  get cut(): RowEncoder['cut'] {
    return this.#encoder.cut;
  }

  get notice(): string | undefined {
    return this.#encoder.notice;
  }

  /** Follows the first reading of every file. Says whether this one needs another. */
  settle(family: readonly FileCheck[]): boolean {
    // Until the conventions are settled, a row can be taken for good or bad by mistake.
    return this.#named(() => this.#encoder.settle(family.map((other) => other.#encoder))) || this.tally.bad > 0;
  }

  async *read(): AsyncGenerator<Piece> {
    this.tally = { good: 0, bad: 0, leftOut: 0 };
    this.#encoder.startReading();
    try {
      for await (const rows of this.source.rows()) {
        const piece: Piece = { good: [], bad: [] };
        for (const row of rows) this.#judge(row, piece);
        this.tally.good += piece.good.length;
        this.tally.bad += piece.bad.length;
        yield piece;
      }
    } catch (error) {
      throw this.#withName(error);
    } finally {
      this.#encoder.endReading();
    }
  }

  /** The good rows, read anew. */
  async *rows(): AsyncGenerator<EncodedRow[]> {
    const checked = this.tally;
    for await (const { good } of this.read()) {
      if (this.tally.bad > checked.bad) break;
      yield good;
    }
    if (this.tally.good !== checked.good || this.tally.bad !== checked.bad) {
      const message = 'The file changed while it was being loaded. Load it again once it is whole.';
      throw this.#withName(new RingscanError('CONFLICT', message));
    }
  }

  #judge(row: FileRow, { good, bad }: Piece): void {
    if (row.holdsOnly === 'nulls') return;
    const encoded = this.#encoder.encode(row);
    const fits = typeof encoded !== 'string';
    if (row.looksLike && !isRow(row, fits, this.#options)) this.tally.leftOut++;
    else if (fits) good.push(encoded);
    else if (!row.holdsOnly) {
      const { name } = this.source;
      const advice = isRemark(row) ? ` If it is ${describeDoubt(row)}, give --doubtful-lines skip.` : '';
      bad.push({ fault: `${name === undefined ? '' : `${name}: `}${encoded}${advice}`, row });
    }
  }

  #named<T>(step: () => T): T {
    try {
      return step();
    } catch (error) {
      throw this.#withName(error);
    }
  }

  #withName(error: unknown): unknown {
    const { name } = this.source;
    return name === undefined ? error : reworded(error, (message) => `${name}: ${message}`);
  }
}
