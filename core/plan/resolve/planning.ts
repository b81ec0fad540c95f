import type { Functions } from '../../engine/functions.ts';
import type { Session } from '../../engine/session.ts';
import type { Catalog } from '../../sources/source.ts';
import type { MeaningfulColumn } from '../../values/part.ts';

export interface Planning {
  readonly session: Session;
  readonly functions: Functions;
  readonly catalog: Catalog;
  /** The columns of a finished job's result. */
  readonly snapshotColumns: (job: string) => Promise<readonly MeaningfulColumn[]>;
}
