import type { Engine } from '../../core/engine/engine.ts';
import type { Runner, Stats } from '../../core/run/runner.ts';
import type { QueryOptions } from '../../core/sources/options.ts';
import type { Catalog } from '../catalog/catalog.ts';
import type { Caller, Effect } from '../catalog/messages.ts';
import type { Schema } from '../catalog/schema.ts';
import type { Scheduler } from '../jobs/scheduler.ts';
import type { Pin } from '../served-backup.ts';
import type { Zone } from '../zone.ts';
import type { Temporaries } from './temporaries.ts';

/** What the queries of all connections share. The schema is that of the backup that the connection reads. */
export interface Services {
  readonly runner: Runner;
  /** For a query that is about to be planned. The scheduler knows this very object, so do not copy it. */
  readonly optionsFor: (pin?: Pin) => Promise<QueryOptions>;
  /** Only to parse and print. */
  readonly engine: Engine;
  readonly schema: Schema;
  readonly catalog: Catalog;
  readonly scheduler: Scheduler;
  /** For the temporary tables of all connections. */
  readonly temporaryRoom: { readonly bytes: number; used: number };
}

/** A query as its client sent it. */
export interface ClientQuery {
  readonly sql: string;
  /** The OIDs that the client gave for its parameters, of which any may be left open. */
  readonly types: readonly number[];
  searchPath(): readonly string[];
  zone(): Zone;
  readonly temporaries: Temporaries;
  /** Told of the rows that it has read since the last call. */
  readonly onStats?: (stats: Pick<Stats, 'rowsRead'>) => void;
  /** That of the transaction under way, with or without BEGIN. */
  pin(): Pin | undefined;
  /** What the catalog may show of the connection. */
  caller?(): Promise<Caller>;
  apply?(effect: Effect): void;
}
