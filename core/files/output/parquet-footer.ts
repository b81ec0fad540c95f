// The footer of a Parquet file that DuckDB wrote. With a new footer, its row groups can be copied unread into another.
import { cutShort } from '../../engine/parts.ts';
import {
  MAGIC,
  readThrift,
  structsIn,
  type ThriftList,
  type ThriftStruct,
  TRUE,
  writeThrift,
} from '../../engine/thrift.ts';

const TAIL_BYTES = 8;

// Field ids, from parquet.thrift.
const FILE = { schema: 2, rows: 3, rowGroups: 4 };
/** From an element of the schema to its `isAdjustedToUTC`. */
const TIMESTAMP = { logicalType: 10, timestamp: 8, isUtc: 1 };
const ROW_GROUP = { columns: 1, rows: 3, offsets: [5], ordinal: 7 };
const COLUMN_CHUNK = { metadata: 3, offsets: [2] };
const COLUMN_METADATA = { offsets: [9, 10, 11, 14] };

export interface RowGroup {
  readonly rows: number;
  /** Where its bytes start. They end where the next group's start. */
  readonly start: number;
  /** Its entry in the footer of a file where it starts `shift` bytes later. It can be asked for only once. */
  readonly moved: (shift: number) => Buffer;
}

export interface Footer {
  readonly schema: Buffer;
  readonly rowGroups: readonly RowGroup[];
  /** Where the row groups end. */
  readonly end: number;
  /** Has the tails that follow say of every timestamp, however deep, that it is an instant in UTC. */
  readonly markInstants: () => void;
  /** The end of a file of the same schema that holds these entries' row groups. */
  readonly tailFor: (entries: Buffer[], rows: number) => Buffer;
}

export async function readFooter(
  size: number,
  read: (offset: number, bytes: number) => Promise<Buffer>,
): Promise<Footer> {
  const tail = await read(Math.max(size - TAIL_BYTES, 0), TAIL_BYTES);
  const length = tail.readUInt32LE(0);
  const end = size - TAIL_BYTES - length;
  if (!tail.subarray(4).equals(MAGIC) || end < MAGIC.length) throw cutShort();
  const footer = readThrift(await read(end, length));
  return {
    schema: writeThrift(footer.get(FILE.schema)!.value),
    rowGroups: structsIn(footer, FILE.rowGroups).map((group) => ({
      rows: Number(group.get(ROW_GROUP.rows)!.value),
      start: Math.min(...offsetsIn(group).map(({ value }) => Number(value))),
      moved(shift) {
        group.delete(ROW_GROUP.ordinal);
        for (const field of offsetsIn(group)) field.value += BigInt(shift);
        return writeThrift(group);
      },
    })),
    end,
    markInstants() {
      const within = (struct: ThriftStruct | undefined, id: number): ThriftStruct | undefined =>
        struct?.get(id)?.value as ThriftStruct | undefined;
      for (const element of structsIn(footer, FILE.schema))
        within(within(element, TIMESTAMP.logicalType), TIMESTAMP.timestamp)?.set(TIMESTAMP.isUtc, TRUE);
    },
    tailFor: (entries, rows) => tailOf(footer, BigInt(rows), entries),
  };
}

/** An offset of zero stands for none. */
function offsetsIn(group: ThriftStruct): { value: bigint }[] {
  const of = (struct: ThriftStruct, { offsets }: { offsets: number[] }): { value: bigint }[] =>
    offsets.map((id) => struct.get(id)).filter((field) => field?.value) as { value: bigint }[];
  return [
    ...of(group, ROW_GROUP),
    ...structsIn(group, ROW_GROUP.columns).flatMap((chunk) => [
      ...of(chunk, COLUMN_CHUNK),
      ...of(chunk.get(COLUMN_CHUNK.metadata)!.value as ThriftStruct, COLUMN_METADATA),
    ]),
  ];
}

function tailOf(footer: ThriftStruct, rows: bigint, entries: Buffer[]): Buffer {
  const groups = footer.get(FILE.rowGroups)!;
  groups.value = { ...(groups.value as ThriftList), items: entries };
  footer.get(FILE.rows)!.value = rows;
  const bytes = writeThrift(footer);
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return Buffer.concat([bytes, length, MAGIC]);
}
