// Partitions.db is a trie of the shortest prefixes that tell partitions apart. Each begins with a mark and the token.
import type { Partitioner } from '../../../cql/partitioner.ts';
import { bigEndian, readVarint } from '../../../cql/varint.ts';
import { type StoredFile, unsupportedFormat } from '../files.ts';
import { keyAt, type Neighbours, type PartitionIndex } from './partition-index.ts';
import { blocksInTrie, type RowIndex } from './row-index.ts';
import { outermost, type Payload, readNode, type TrieNode } from './trie.ts';

const FOOTER_BYTES = 24;
const COMPONENT_MARK = 0x40;
const HAS_HASH = 8;
const MOST_VINT_BYTES = 9;

/** `keyInData` reads the key of the partition at a position. */
export async function openTrieIndex(
  trie: StoredFile,
  rows: StoredFile,
  { partitioner }: { partitioner: Partitioner },
  keyInData: (position: number) => Promise<Buffer>,
): Promise<PartitionIndex> {
  if (partitioner.tokenType !== 'bigint') throw unsupportedFormat(trie.path, 'a trie index under RandomPartitioner');
  const footer = await trie.fieldsAt(trie.size - FOOTER_BYTES, FOOTER_BYTES);
  const [keysAt, , root] = [footer.long(), footer.long(), footer.long()];
  const [firstKey, next] = await keyAt(trie, keysAt, 2);
  const [lastKey] = await keyAt(trie, next, 2);

  /** A negative number is the complement of a position in Data.db. Any other is an offset in Rows.db. */
  async function partitionOf({ bits, fields }: Payload): Promise<{ position: number; rowIndex?: RowIndex }> {
    const bytes = bits >= HAS_HASH ? fields.bytes(bits - HAS_HASH + 2).subarray(1) : fields.bytes(bits);
    const number = Number(readVarint(bytes, 0, bytes.length));
    if (number < 0) return { position: -number - 1 };
    const [, afterKey] = await keyAt(rows, number, 2);
    const entry = await rows.fieldsAt(afterKey, 2 * MOST_VINT_BYTES);
    const [position, zigzag] = [Number(entry.vint()), entry.vint()];
    return { position, rowIndex: blocksInTrie(rows, afterKey + Number((zigzag >> 1n) ^ -(zigzag & 1n))) };
  }

  async function lastUnder(offset: number | undefined): Promise<Neighbours> {
    if (offset === undefined) return {};
    const { position, rowIndex } = await partitionOf(await outermost(trie, offset, -1));
    return { before: position, rowIndex };
  }

  return {
    firstKey,
    lastKey,
    async around(token) {
      const prefix = [COMPONENT_MARK, ...bigEndian(token ^ (1n << 63n), 8)];
      let [lesser, greater, offset]: (number | undefined)[] = [undefined, undefined, root];
      for (let depth = 0; offset !== undefined && depth < prefix.length; depth++) {
        const { payload, children }: TrieNode = await readNode(trie, offset);
        if (payload) {
          // The prefix ends before it says on which side the partition lies.
          const { position } = await partitionOf(payload);
          if (partitioner.tokenOf(await keyInData(position)) > token)
            return { ...(await lastUnder(lesser)), after: position };
          lesser = offset;
        }
        lesser = children.findLast(({ byte }) => byte < prefix[depth]!)?.offset ?? lesser;
        greater = children.find(({ byte }) => byte > prefix[depth]!)?.offset ?? greater;
        offset = children.find(({ byte }) => byte === prefix[depth])?.offset;
      }
      const after = greater === undefined ? undefined : await partitionOf(await outermost(trie, greater, 0));
      return { ...(await lastUnder(offset ?? lesser)), after: after?.position };
    },
  };
}
