// Index.db lists every partition, and Summary.db about every 128th entry of that.
import type { Partitioner } from '../../../cql/partitioner.ts';
import { MOST_KEY_BYTES } from '../../../cql/table.ts';
import type { StoredFile } from '../files.ts';
import type { ByteRange } from './data-window.ts';
import type { Format } from './descriptor.ts';
import { keyAt, type PartitionIndex } from './partition-index.ts';
import { type ConfirmLast, rebuiltSummary, type Sample, type Summary } from './rebuilt-summary.ts';
import { listedBlocks, type RowIndex } from './row-index.ts';
import type { Header } from './statistics.ts';

const SUMMARY_HEADER_BYTES = 24;
const POSITION_BYTES = 8;
const MOST_VINT_BYTES = 9;

async function storedSummary(summary: StoredFile, index: StoredFile): Promise<Summary> {
  const header = await summary.fieldsAt(4, 12);
  const [sampleCount, samplesLength] = [header.unsigned(4), header.long()];
  const [firstKey, next] = await keyAt(summary, SUMMARY_HEADER_BYTES + samplesLength, 4);
  const [lastKey] = await keyAt(summary, next, 4);

  async function sampleAt(sample: number): Promise<Sample> {
    const isLast = sample === sampleCount - 1;
    const offsets = await summary.read(SUMMARY_HEADER_BYTES + sample * 4, isLast ? 4 : 8);
    const [start, end] = [offsets.readUInt32LE(), isLast ? samplesLength : offsets.readUInt32LE(4)];
    if (end - start < POSITION_BYTES || end - start > MOST_KEY_BYTES + POSITION_BYTES)
      throw summary.damaged(SUMMARY_HEADER_BYTES + sample * 4, 'its offsets are out of order');
    const entry = await summary.read(SUMMARY_HEADER_BYTES + start, end - start);
    const key = entry.subarray(0, -POSITION_BYTES);
    // It is in the byte order of the machine that wrote it. Read the wrong way round, it lies far outside the file.
    const [little, big] = [entry.readBigUInt64LE(key.length), entry.readBigUInt64BE(key.length)];
    return { key, position: Number(little < index.size ? little : big) };
  }

  return { firstKey, lastKey, sampleCount, sampleAt };
}

interface Indexed {
  readonly partitioner: Partitioner;
  readonly header: Header;
  readonly format: Format;
  readonly whole: ByteRange;
  partitionsIn(stretch: ByteRange): Promise<{ readonly token: bigint }[]>;
}

/** A `summary` that is missing has no bytes. */
export async function openBigIndex(summary: StoredFile, index: StoredFile, sstable: Indexed): Promise<PartitionIndex> {
  const { partitioner, whole } = sstable;
  const confirmLast: ConfirmLast = async (key, from) => {
    const found = from < whole.to ? await sstable.partitionsIn({ from, to: whole.to }) : [];
    if (found.length !== 1 || found[0]!.token !== partitioner.tokenOf(key))
      throw index.damaged(index.size, 'it does not end where Data.db does');
  };
  const { firstKey, lastKey, sampleCount, sampleAt } = await (summary.size > 0
    ? storedSummary(summary, index)
    : rebuiltSummary(index, confirmLast));

  return {
    firstKey,
    lastKey,
    async around(token) {
      let nearest = { key: firstKey, position: 0 };
      for (let low = 0, high = sampleCount; low < high;) {
        const middle = Math.floor((low + high) / 2);
        const sample = await sampleAt(middle);
        if (partitioner.tokenOf(sample.key) > token) high = middle;
        else [low, nearest] = [middle + 1, sample];
      }
      let [before, rowIndex]: [number?, RowIndex?] = [];
      for (let offset = nearest.position; offset !== index.size;) {
        const [key, next] = await keyAt(index, offset, 2);
        if (offset === nearest.position && !key.equals(nearest.key))
          throw index.damaged(offset, 'it disagrees with its Summary.db');
        const entry = await index.fieldsAt(next, 2 * MOST_VINT_BYTES);
        const position = Number(entry.vint());
        const nextToken = partitioner.tokenOf(key);
        if (nextToken > token) return { before, rowIndex, after: position, nextToken };
        before = position;
        const rowIndexBytes = Number(entry.vint());
        offset = entry.offset + rowIndexBytes;
        rowIndex = rowIndexBytes > 0 ? listedBlocks(index, [entry.offset, offset], sstable) : undefined;
      }
      return { before, rowIndex };
    },
  };
}
