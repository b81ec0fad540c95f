import type { Engine } from '../../core/engine/engine.ts';
import type { Runner, Stats } from '../../core/run/runner.ts';
import type { QueryOptions } from '../../core/sources/options.ts';
import type { Catalog } from '../catalog/catalog.ts';
import type { Schema } from '../catalog/schema.ts';
import type { Scheduler } from '../jobs/scheduler.ts';
import type { Pin } from '../served-backup.ts';
import type { Zone } from '../zone.ts';

/** What the queries of all connections share. */
export interface Services {
  readonly runner: Runner;
  /** For a query that is about to be planned. */
  readonly optionsFor: (pin?: Pin) => Promise<QueryOptions>;
  /** Only to parse and print. */
  readonly engine: Engine;
  readonly schema: Schema;
  readonly catalog: Catalog;
  readonly scheduler: Scheduler;
}

/** A query as its client sent it. */
export interface ClientQuery {
  readonly sql: string;
  /** The OIDs that the client gave for its parameters, of which any may be left open. */
  readonly types: readonly number[];
  searchPath(): readonly string[];
  zone(): Zone;
  /** Told of each answer that it reads, once that has ended. */
  readonly onStats?: (stats: Stats) => void;
  /** That of the transaction under way, if there is one. */
  pin(): Pin | undefined;
}
