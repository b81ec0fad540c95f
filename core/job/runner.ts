import type { WrittenPart } from '../engine/parts.ts';
import type { Builders } from '../engine/read-values.ts';
import type { SqlColumn } from '../engine/types.ts';
import type { QueryRequest } from '../plan/request.ts';
import type { Usage } from '../scan/usage.ts';

export interface Stats extends Usage {
  readonly splits: number;
  readonly seconds: number;
}

export interface RunOptions {
  readonly signal?: AbortSignal;
  /** Gives rows as the scans produce them, where the query allows. A failure can then come after some rows. */
  readonly stream?: boolean;
}

/** A query's result. It holds files, so it must be disposed of. */
export interface Answer {
  readonly columns: readonly SqlColumn[];
  /** Final once the rows are read. */
  stats(): Stats;
  /** Batches of rows, each an array of what `build` makes of its values. */
  rows<T>(build: Builders<T>): AsyncGenerator<T[][]>;
  /** The result's files, in order. Each may be gone once the next is asked for. */
  parts(): AsyncIterable<WrittenPart>;
  dispose(): Promise<void>;
}

/** Where jobs run: in this process, or on a deployed stack. */
export interface Runner {
  explain(request: QueryRequest): Promise<string>;
  run(request: QueryRequest, options?: RunOptions): Promise<Answer>;
  close(): Promise<void>;
}
