import { mapConcurrently } from '../../concurrently.ts';
import { Arena } from '../../cql/decode/arena.ts';
import { MURMUR3, RANDOM } from '../../cql/partitioner.ts';
import { cancelled, RingscanError } from '../../errors.ts';
import type { Storage } from '../../storage.ts';
import { storedTable, userTables } from './catalog.ts';
import { spansOf } from './coverage.ts';
import type { NodeFile } from './layouts/backup.ts';
import type { OpenBackup } from './layouts/find.ts';
import { SSTable } from './sstable/sstable.ts';

const BLOCK_BYTES = 2 * 1024 * 1024;
const FILES_AT_ONCE = 8;

export interface Verified {
  readonly sstables: number;
  readonly bytes: number;
  readonly faults: readonly RingscanError[];
}

/** Checks that every file and schema is there, that every chunk of every table is sound, and that every range has a replica. */
export async function verifyBackup(
  backup: OpenBackup,
  storage: Storage,
  signal: AbortSignal,
  onBytes: (bytes: number) => void = () => {},
): Promise<Verified> {
  const faults = new Map<string, RingscanError>();
  const noting = <T>(work: () => Promise<T>): Promise<T | undefined> =>
    work().catch((error: unknown) => {
      if (!(error instanceof RingscanError) || !['CORRUPT_DATA', 'NOT_FOUND', 'UNSUPPORTED'].includes(error.code))
        throw error;
      return void faults.set(error.message, error);
    });

  const files: NodeFile[] = [];
  for (const table of backup.tables) files.push(...((await noting(async () => backup.filesOf(table))) ?? []).flat());
  for (const table of userTables(backup)) await noting(() => storedTable(backup, table).catch(unlessUnsupported));
  for (const keyspace of new Set(userTables(backup).map((table) => table.keyspace))) {
    await noting(async () => {
      const placement = await backup.placementOf(keyspace);
      const anyRing = { start: MURMUR3.ring.start, end: RANDOM.ring.end };
      if (placement) spansOf(placement, anyRing, { keyspace, consistency: 'ONE' });
    });
  }
  let bytes = 0;
  await mapConcurrently(files, FILES_AT_ONCE, async (file) => {
    await noting(() => verifySSTable(file, storage, signal));
    onBytes((bytes += file.sizes['Data.db']!));
  });
  return { sstables: files.length, bytes, faults: [...faults.values()] };
}

/** A materialized view cannot be queried, but does the backup no harm. */
function unlessUnsupported(error: unknown): void {
  if (!(error instanceof RingscanError) || error.code !== 'UNSUPPORTED') throw error;
}

async function verifySSTable(file: NodeFile, storage: Storage, signal: AbortSignal): Promise<void> {
  if (file.fault !== undefined) throw new RingscanError('CORRUPT_DATA', file.fault);
  const sstable = await SSTable.open(storage, file);
  // A few of the system's tables are in an order of their own.
  if (/(Murmur3|Random)Partitioner$/.test(sstable.header.partitioner)) await sstable.tokens();
  const arena = new Arena();
  const window = sstable.window(sstable.whole, { blockBytes: BLOCK_BYTES, arena });
  try {
    for (; window.left > 0; window.at = window.end) {
      if (signal.aborted) throw cancelled(signal);
      if (!window.extend()) await window.fetch();
    }
  } finally {
    await window.close();
    arena.release();
  }
}
