import type { Functions } from '../../engine/functions.ts';
import type { Session } from '../../engine/session.ts';
import type { Catalog } from '../../sources/source.ts';
import type { MeaningfulColumn } from '../../values/part.ts';

export interface Planning {
  readonly session: Session;
  readonly functions: Functions;
  readonly catalog: Catalog;
  /** Gives `scan_1`, `scan_2` and so on. The queries of a batch are numbered together. */
  readonly nextName: (kind: string) => string;
  /** The columns of a finished job's result. */
  readonly snapshotColumns: (job: string) => Promise<readonly MeaningfulColumn[]>;
}
