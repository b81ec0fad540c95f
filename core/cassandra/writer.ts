import { z } from 'zod';
import { pause } from '../abort.ts';
import { cancelled, messageOf, reworded, RingscanError } from '../errors.ts';
import { counted } from '../values/quantities.ts';
import type { Cluster } from './cluster.ts';
import { type Consistency, consistencySchema } from './cluster-options.ts';
import { isDenial, isTransient, retryAfterMs, rootCause, troubleOf } from './failures.ts';
import { isCounterTable, mutationsFor, type RowMutation } from './mutations.ts';
import { type Column, columnsWithRole, type Table } from './table.ts';

export interface WriteOptions {
  /** Default `LOCAL_QUORUM`. */
  readonly consistency?: Consistency;
  /** In seconds. Default the table's own. */
  readonly ttl?: number;
  /** The most rows in a batch. A batch holds one partition. Default 64. */
  readonly batchRows?: number;
  /** The most partitions whose batches are being filled at once. Default 1,000. */
  readonly batchBuffer?: number;
  /** Batches in flight at once. Default 32. */
  readonly concurrentWrites?: number;
  /** Whether a null, like a missing field, leaves the cell as it is. If not, it deletes it. Default true. */
  readonly ignoreNulls?: boolean;
}

const TWENTY_YEARS = 630_720_000;

export const writeOptionsSchema = z.strictObject({
  consistency: consistencySchema.optional(),
  ttl: z.int().min(0).max(TWENTY_YEARS).optional(),
  batchRows: z.int().min(1).max(65_535).optional(),
  batchBuffer: z.int().min(1).optional(),
  concurrentWrites: z.int().min(1).max(1024).optional(),
  ignoreNulls: z.boolean().optional(),
});

interface Batch {
  readonly mutations: RowMutation[];
  readonly rows: Set<string>;
  statics?: string;
  bytes: number;
}

const MOST_BATCH_BYTES = 64 * 1024;
const MOST_HELD_BYTES = 4 * 1024 * 1024;
const MOST_ATTEMPTS = 8;

let lastTimestamp = 0;

/** Rises with every call, so that of two writes to one row the later wins, whichever arrives first. */
function nextTimestamp(): number {
  return (lastTimestamp = Math.max(Date.now() * 1000, lastTimestamp + 1));
}

/** Appends rows to a table, and gives their number. An array is checked whole before the first write. */
export async function writeRows(
  cluster: Cluster,
  table: Table,
  rows: Iterable<unknown> | AsyncIterable<unknown>,
  options: WriteOptions,
  signal: AbortSignal,
): Promise<number> {
  const toMutation = mutationsFor(table, options);
  const numbered = (row: unknown, index: number): RowMutation => {
    try {
      return toMutation(row);
    } catch (error) {
      throw reworded(error, (message) => `Row ${index + 1}: ${message}`);
    }
  };

  async function* mutations(): AsyncGenerator<RowMutation[]> {
    if (Array.isArray(rows)) rows.forEach(numbered);
    let index = 0;
    for await (const row of rows) yield [numbered(row, index++)];
  }
  return writeMutations(cluster, table, mutations(), options, signal);
}

/** Writes rows that are encoded already, and gives their number. */
export async function writeMutations(
  cluster: Cluster,
  table: Table,
  mutations: AsyncIterable<readonly RowMutation[]>,
  options: WriteOptions,
  signal: AbortSignal,
): Promise<number> {
  const writer = new Writer(cluster, table, options, signal);
  try {
    for await (const some of mutations) for (const mutation of some) await writer.add(mutation);
    await writer.flush();
    return writer.written;
  } catch (error) {
    await writer.settled();
    const target = `${table.keyspace}.${table.name}`;
    throw reworded(error, (message) => `${message} ${counted(writer.written, 'row')} had been written to ${target}.`);
  }
}

class Writer {
  written = 0;
  readonly #cluster: Cluster;
  readonly #table: Table;
  readonly #options: WriteOptions;
  readonly #signal: AbortSignal;
  /** By partition, oldest first. */
  readonly #filling = new Map<string, Batch>();
  readonly #inFlight = new Set<Promise<void>>();
  #heldBytes = 0;
  #onRoom: (() => void) | undefined;
  #failure: unknown;

  constructor(cluster: Cluster, table: Table, options: WriteOptions, signal: AbortSignal) {
    this.#cluster = cluster;
    this.#table = table;
    this.#options = options;
    this.#signal = signal;
  }

  async add(mutation: RowMutation): Promise<void> {
    const { batchRows = 64, batchBuffer = 1000 } = this.#options;
    const { partition, row, bytes } = mutation;
    if (this.#clashes(mutation)) await this.#send(partition);
    const batch: Batch = this.#filling.get(partition) ?? { mutations: [], rows: new Set(), bytes: 0 };
    this.#filling.set(partition, batch);
    batch.mutations.push(mutation);
    batch.rows.add(row);
    batch.statics ??= mutation.statics;
    batch.bytes += bytes;
    this.#heldBytes += bytes;
    const mostRows = Math.min(batchRows, this.#cluster.backend.mostBatchRows ?? Infinity);
    if (batch.mutations.length >= mostRows || batch.bytes >= MOST_BATCH_BYTES) await this.#send(partition);
    while (this.#filling.size > batchBuffer || this.#heldBytes > MOST_HELD_BYTES)
      await this.#send(this.#filling.keys().next().value!);
  }

  async flush(): Promise<void> {
    for (const partition of this.#filling.keys()) await this.#send(partition);
    await this.settled();
    if (this.#failure) throw this.#failure;
  }

  async settled(): Promise<void> {
    await Promise.all(this.#inFlight);
  }

  /** A batch has one timestamp. Of two writes to a cell it would keep the larger, and of two to a list, both. */
  #clashes({ partition, row, statics }: RowMutation): boolean {
    const batch = this.#filling.get(partition);
    if (batch?.rows.has(row)) return true;
    if (statics === undefined || batch?.statics === undefined) return false;
    return statics !== batch.statics || columnsWithRole(this.#table, 'static').some(isOpenList);
  }

  async #send(partition: string): Promise<void> {
    const { mutations, bytes } = this.#filling.get(partition)!;
    this.#heldBytes -= bytes;
    this.#filling.delete(partition);
    if (this.#inFlight.size >= (this.#options.concurrentWrites ?? 32))
      await new Promise<void>((resolve) => (this.#onRoom = resolve));
    if (this.#signal.aborted) throw cancelled(this.#signal);
    if (this.#failure) throw this.#failure;
    const write = this.#write(mutations)
      .catch((error: unknown) => void (this.#failure ??= error))
      .finally(() => {
        this.#inFlight.delete(write);
        this.#onRoom?.();
      });
    this.#inFlight.add(write);
  }

  async #write(statements: readonly RowMutation[]): Promise<void> {
    const { consistency = 'LOCAL_QUORUM' } = this.#options;
    const counter = isCounterTable(this.#table);
    // Written again at the same timestamp, a list would gain its elements twice.
    const hasList = this.#table.columns.some(isOpenList);
    let timestamp = counter ? undefined : nextTimestamp();
    for (let attempt = 1; ; attempt++) {
      try {
        await this.#cluster.write({ statements, consistency, timestamp, counter });
        this.written += statements.length;
        return;
      } catch (error) {
        // A counter write that may have landed cannot be repeated.
        const canRepeat = counter ? troubleOf(error) === 'overloaded' : isTransient(error);
        if (!canRepeat || attempt === MOST_ATTEMPTS) throw writeFailure(error, statements.length);
        await pause((retryAfterMs(error) ?? 0) + 25 * 2 ** attempt * (0.5 + Math.random()), this.#signal);
        if (hasList) timestamp = nextTimestamp();
      }
    }
  }
}

function isOpenList({ type, multiCell }: Column): boolean {
  return multiCell === true && type.kind === 'list';
}

function writeFailure(error: unknown, rows: number): RingscanError {
  const cause = rootCause(error);
  const doubt = isTransient(error) ? ` Its ${counted(rows, 'row')} may or may not be stored.` : '';
  const code = isDenial(error) ? 'ACCESS_DENIED' : 'WRITE_FAILED';
  return new RingscanError(code, `A write failed: ${messageOf(cause).replace(/\.$/, '')}.${doubt}`, {
    cause,
  });
}
