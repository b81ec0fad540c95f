// A large partition's index cuts it into blocks of rows. Only their places are taken from it. What each begins with is
// read from Data.db, which has checksums, and needs no second spelling of the clustering order.
import type { ByteReader, StoredFile } from '../files.ts';
import { Timestamp } from './cell.ts';
import { LIVE_PARTITION } from './data-reader.ts';
import type { Format } from './descriptor.ts';
import { clusteringValues, type Header } from './statistics.ts';
import { outermost, type Payload, readNode } from './trie.ts';

export interface RowBlock {
  /** From the start of the partition. */
  readonly offset: number;
  /** That of the range tombstone within which it begins. */
  readonly openDeletion: Timestamp;
}

/** Finds the last block that begins before some place among the rows, and the next. Either may not exist. */
export type RowIndex = (
  beginsBefore: (offset: number) => Promise<boolean>,
) => Promise<{ readonly before?: RowBlock; readonly after?: number }>;

const WHOLE_CLUSTERING = 4;
const HAS_OPEN_DELETION = 8;
const MOST_HEAD_BYTES = 40;
const OFFSET_BYTES = 4;
/** Its first clustering and its last, each of at most 64 KiB. */
const MOST_ENTRY_BYTES = 256 * 1024;

/** In Index.db, an entry for each block lies between `start` and `end`, and after them the offset of each entry. */
export function listedBlocks(
  index: StoredFile,
  [start, end]: readonly [number, number],
  { header, format }: { header: Header; format: Format },
): RowIndex {
  return async (beginsBefore) => {
    const head = await index.fieldsAt(start, MOST_HEAD_BYTES);
    head.vint();
    readDeletion(head, format);
    const count = Number(head.vint());
    const offsetsAt = end - count * OFFSET_BYTES;

    async function entry(block: number): Promise<{ offset: number; openAtEnd: Timestamp }> {
      const offsets = await index.fieldsAt(offsetsAt + block * OFFSET_BYTES, 2 * OFFSET_BYTES);
      const from = head.offset + offsets.unsigned(OFFSET_BYTES);
      const to = block === count - 1 ? offsetsAt : head.offset + offsets.unsigned(OFFSET_BYTES);
      const fields = await index.fieldsAt(from, Math.min(to - from, MOST_ENTRY_BYTES));
      fields.repeated(2, () => skipClustering(fields, header));
      const [offset] = [Number(fields.vint()), fields.vint()];
      const openAtEnd = fields.unsigned(1) === 0 ? new Timestamp() : readDeletion(fields, format);
      if (fields.offset !== to) throw index.damaged(from, 'an entry of its row index has the wrong length');
      return { offset, openAtEnd };
    }

    const passed = await countPassing(count, async (block) => beginsBefore((await entry(block)).offset));
    const openDeletion = passed > 1 ? (await entry(passed - 2)).openAtEnd : new Timestamp();
    return {
      before: passed > 0 ? { offset: (await entry(passed - 1)).offset, openDeletion } : undefined,
      after: passed < count ? (await entry(passed)).offset : undefined,
    };
  };
}

/** In Rows.db, each partition has a trie whose payloads are its blocks, in order, and then its end. */
export function blocksInTrie(rows: StoredFile, root: number): RowIndex {
  const blockOf = ({ bits, fields }: Payload): RowBlock => ({
    offset: Number.parseInt(fields.bytes(bits & ~HAS_OPEN_DELETION).toString('hex'), 16),
    // Its write time comes first, also where Data.db has that second.
    openDeletion:
      bits & HAS_OPEN_DELETION ? new Timestamp().setExact(fields.bytes(8).readBigInt64BE()) : new Timestamp(),
  });
  const firstUnder = async (offset: number): Promise<RowBlock> => blockOf(await outermost(rows, offset, 0));

  return async (beginsBefore) => {
    let [before, after]: [RowBlock?, number?] = [];
    for (let branches = [root]; branches.length > 0;) {
      const passed = await countPassing(branches.length, async (at) =>
        beginsBefore((await firstUnder(branches[at]!)).offset),
      );
      if (passed < branches.length) after = (await firstUnder(branches[passed]!)).offset;
      if (passed === 0) break;
      before = await firstUnder(branches[passed - 1]!);
      branches = (await readNode(rows, branches[passed - 1]!)).children.map(({ offset }) => offset);
    }
    return { before, after };
  };
}

/** Bisects. All that pass come before all that do not. */
async function countPassing(count: number, passes: (at: number) => Promise<boolean>): Promise<number> {
  let low = 0;
  for (let high = count; low < high;) {
    const middle = Math.floor((low + high) / 2);
    if (await passes(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

function readDeletion(fields: ByteReader, { isModern }: Format): Timestamp {
  const first = fields.bytes(1);
  if (isModern && first[0] === LIVE_PARTITION) return new Timestamp();
  return new Timestamp().setExact(Buffer.concat([first, fields.bytes(11)]).readBigInt64BE(isModern ? 0 : 4));
}

/** A row's has a value for each column. A marker's says how many it has. */
function skipClustering(fields: ByteReader, { clustering }: Header): void {
  const count = fields.unsigned(1) === WHOLE_CLUSTERING ? clustering.length : fields.unsigned(2);
  clusteringValues(fields, clustering.slice(0, count));
}
