import { pause, Scope } from '../abort.ts';
import { cancelled, messageOf, RingscanError } from '../errors.ts';
import { counted } from '../values/quantities.ts';
import { type Batch, Batches, isOpenList } from './batches.ts';
import type { Cluster } from '../sources/cluster/connection/cluster.ts';
import { isDenial, isTransient, rootCause } from '../sources/cluster/connection/failures.ts';
import { isCounterTable, type RowMutation } from './mutations.ts';
import type { Table } from '../cql/table.ts';
import type { WriteOptions } from './write-options.ts';
import { Streak, wasTurnedAway, WritePace } from './write-pace.ts';

let lastTimestamp = 0;

/** Rises with every call, so that an attempt that lands late loses to every write that was sent after it. */
function nextTimestamp(): number {
  return (lastTimestamp = Math.max(Date.now() * 1000, lastTimestamp + 1));
}

/**
 * Sends rows in batches, several at once. A write waits for every earlier one to the same cell, retries included, so
 * the later wins even where the server sets the timestamps.
 */
export class BatchWriter {
  written = 0;
  /** Rows that `ifNotExists` left as they were. */
  existing = 0;
  readonly #cluster: Cluster;
  readonly #table: Table;
  readonly #options: WriteOptions;
  /** Fires at the first failure too, so that no other write goes on retrying or starts. */
  readonly #scope: Scope;
  readonly #batches: Batches;
  readonly #pace: WritePace;
  readonly #inFlight = new Map<Batch, Promise<void>>();
  #onRoom: (() => void) | undefined;
  #failure: unknown;

  constructor(cluster: Cluster, table: Table, options: WriteOptions, signal: AbortSignal) {
    const { batchRows = 64, batchBuffer = 1000, concurrentWrites = 32, ifNotExists } = options;
    this.#cluster = cluster;
    this.#table = table;
    this.#options = options;
    this.#scope = new Scope(signal);
    // One row that exists would turn a whole batch down.
    const mostRows = ifNotExists ? 1 : Math.min(batchRows, cluster.backend.mostBatchRows ?? Infinity);
    this.#batches = new Batches(table, mostRows, batchBuffer);
    this.#pace = new WritePace(concurrentWrites, options.throughputMbPerSecond);
  }

  async add(mutation: RowMutation): Promise<void> {
    for (const batch of this.#batches.add(mutation)) await this.#send(batch);
  }

  async flush(): Promise<void> {
    for (const batch of this.#batches.rest()) await this.#send(batch);
    await Promise.all(this.#inFlight.values());
    if (this.#failure) throw this.#failure;
  }

  /** Lets what was sent come to its end, so that `written` is final. */
  async close(): Promise<void> {
    await Promise.all(this.#inFlight.values());
    this.#scope.abort();
  }

  async #send(batch: Batch): Promise<void> {
    const { signal } = this.#scope;
    while (this.#inFlight.size >= this.#pace.allowedInFlight)
      await new Promise<void>((resolve) => (this.#onRoom = resolve));
    await this.#pace.turnFor(batch.bytes, signal);
    if (signal.aborted) throw cancelled(signal);
    const earlier: Promise<void>[] = [];
    for (const [other, write] of this.#inFlight) if (this.#mustFollow(batch, other)) earlier.push(write);
    const write = Promise.all(earlier)
      .then(() => this.#write(batch.mutations))
      .catch((error: unknown) => this.#scope.abort((this.#failure ??= error)))
      .finally(() => {
        this.#inFlight.delete(batch);
        this.#onRoom?.();
      });
    this.#inFlight.set(batch, write);
  }

  #mustFollow(batch: Batch, other: Batch): boolean {
    // Transactions on one partition would only hold each other up.
    return batch.partition === other.partition && (this.#options.ifNotExists || this.#batches.shareACell(other, batch));
  }

  async #write(mutations: readonly RowMutation[]): Promise<void> {
    const { consistency = 'LOCAL_QUORUM', ifNotExists } = this.#options;
    const { signal } = this.#scope;
    const statements = mutations.flatMap((mutation) => mutation.statements ?? mutation);
    const counter = isCounterTable(this.#table);
    // Written again at the same timestamp, a list would gain its elements twice.
    const hasList = this.#table.columns.some(isOpenList);
    const streak = new Streak(this.#cluster.backend);
    let timestamp: number | undefined;
    for (;;) {
      if (signal.aborted) throw cancelled(signal);
      if (!counter && !ifNotExists && (hasList || timestamp === undefined)) timestamp = nextTimestamp();
      try {
        const wasApplied = await this.#cluster.write({ statements, consistency, timestamp, counter });
        this[wasApplied ? 'written' : 'existing'] += mutations.length;
        return this.#pace.succeeded();
      } catch (error) {
        // A counter write that may have landed cannot be repeated.
        const waitMs = counter && !wasTurnedAway(error) ? undefined : streak.waitAfter(error);
        if (waitMs === undefined) throw writeFailure(error, mutations.length, streak.waitedMs);
        this.#pace.failed(error);
        await pause(waitMs, signal);
      }
    }
  }
}

function writeFailure(error: unknown, rows: number, waitedMs: number): RingscanError {
  const cause = rootCause(error);
  const after = waitedMs >= 1000 ? `, after ${Math.round(waitedMs / 1000)} s of waiting` : '';
  const doubt = isTransient(error) ? ` Its ${counted(rows, 'row')} may or may not be stored.` : '';
  const code = isDenial(error) ? 'ACCESS_DENIED' : 'WRITE_FAILED';
  return new RingscanError(code, `A write failed${after}: ${messageOf(cause).replace(/\.$/, '')}.${doubt}`, { cause });
}
