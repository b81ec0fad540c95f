// With virtual nodes, a split comes back to each node's files once for every range that the node replicates.
import type { Storage } from '../../storage.ts';
import type { StoredSSTable } from '../reads.ts';
import { ArchivedFile, FileFault, heldTo } from './files.ts';
import { componentPath } from './sstable/descriptor.ts';
import { SSTable } from './sstable/sstable.ts';

const MOST_HELD_BYTES = 64 * 1024 * 1024;
/** An open file holds pages of its components, and so never more than their size. A large one holds about this. */
const LARGE_FILE_BYTES = 512 * 1024;
const LEAST_FILE_BYTES = 16 * 1024;
const MOST_REPEATED_BYTES = 64 * 1024;

/** The SSTables that a split has opened. */
export class OpenFiles {
  readonly #storage: Storage;
  readonly #opened = new Map<string, Promise<SSTable>>();
  #heldBytes = 0;

  constructor(storage: Storage) {
    this.#storage = storage;
  }

  open(file: StoredSSTable): Promise<SSTable> {
    if (file.isArchived) throw new ArchivedFile(`${file.path}-Data.db`, file.fault!);
    if (file.fault !== undefined) throw new FileFault('CORRUPT_DATA', `${file.path}-Data.db`, file.fault);
    const known = this.#opened.get(file.path);
    if (known) return known;
    if (this.#heldBytes > MOST_HELD_BYTES) {
      this.#opened.clear();
      this.#heldBytes = 0;
    }
    const bytes = Object.values(file.sizes).reduce((sum, size) => sum + size, LEAST_FILE_BYTES);
    this.#heldBytes += Math.min(bytes, LARGE_FILE_BYTES);
    const storage = heldTo({ ...file.versions }, this.#storage, file.path);
    const sstable = SSTable.open(keepingLastRead(storage, componentPath(file, 'Data.db')), file);
    this.#opened.set(file.path, sstable);
    return sstable;
  }
}

/** Ranges that are smaller than a chunk ask for the same chunk one after another. */
function keepingLastRead(storage: Storage, kept: string): Storage {
  let last:
    { readonly offset: number; readonly length: number; readonly bytes: Promise<Buffer | undefined> } | undefined;
  return {
    ...storage,
    async read(path, offset, into, signal, pin) {
      const { length } = into;
      if (path !== kept || length > MOST_REPEATED_BYTES) return storage.read(path, offset, into, signal, pin);
      if (!last || offset < last.offset || offset + length > last.offset + last.length) {
        const own = Buffer.allocUnsafe(length);
        const bytes = storage
          .read(path, offset, own, signal, pin)
          .then((count) => (count === undefined ? count : own.subarray(0, count)));
        last = { offset, length, bytes };
      }
      const start = offset - last.offset;
      return (await last.bytes)?.subarray(start).copy(into);
    },
  };
}
