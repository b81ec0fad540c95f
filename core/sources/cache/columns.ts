// A Parquet file taken apart into its columns, and put together again from those of several files. Their pages are
// copied unread, so a column joins an entry at the cost of its bytes, and a scan fetches only the columns that it wants.
import {
  MAGIC,
  readThrift,
  structsIn,
  type Thrift,
  type ThriftStruct,
  Type,
  writeThrift,
} from '../../engine/thrift.ts';

// Field ids, from parquet.thrift.
const FILE = { version: 1, schema: 2, rows: 3, rowGroups: 4, properties: 5 };
const ELEMENT = { name: 4, children: 5 };
const ROW_GROUP = { columns: 1, plainBytes: 2, rows: 3 };
const CHUNK = { offset: 2, metadata: 3 };
const METADATA = { plainBytes: 6, bytes: 7, firstPage: 9, dictionary: 11 };
const PROPERTY = { key: 1, value: 2 };

/** The footer's length, and the magic number. */
export const END_BYTES = 8;

/** One column's share of a footer. A nested column has several leaves, each with a chunk in every row group. */
export interface ColumnLayout {
  readonly schema: readonly ThriftStruct[];
  readonly groups: readonly { readonly rows: number; readonly chunks: readonly ThriftStruct[] }[];
}

/** `tail` is a file's footer and what follows it. */
export function layoutsIn(tail: Buffer): { layouts: ColumnLayout[]; note?: string } {
  const footer = readThrift(tail);
  const elements = structsIn(footer, FILE.schema).slice(1);
  const layouts: ColumnLayout[] = [];
  for (let firstLeaf = 0; elements.length > 0;) {
    const schema: ThriftStruct[] = [];
    for (let open = 1; open > 0; open += numberIn(schema.at(-1)!, ELEMENT.children) - 1) schema.push(elements.shift()!);
    const leaves = schema.filter((element) => numberIn(element, ELEMENT.children) === 0).length;
    const groups = structsIn(footer, FILE.rowGroups).map((group) => ({
      rows: numberIn(group, ROW_GROUP.rows),
      chunks: structsIn(group, ROW_GROUP.columns).slice(firstLeaf, firstLeaf + leaves),
    }));
    layouts.push({ schema, groups });
    firstLeaf += leaves;
  }
  const [property] = footer.has(FILE.properties) ? structsIn(footer, FILE.properties) : [];
  return { layouts, note: (property?.get(PROPERTY.value)!.value as Buffer | undefined)?.toString() };
}

/** Where each of its chunks lies, in the order in which they are copied. */
export function extentsOf({ groups }: ColumnLayout): { offset: number; bytes: number }[] {
  return groups.flatMap(({ chunks }) => chunks.map(extentOf));
}

/** The tail of a file that holds these columns' chunks, one column after another. All must have the same row groups. */
export function tailFor(layouts: readonly ColumnLayout[], note: string): Buffer {
  let offset = MAGIC.length;
  const placed = layouts.map(({ groups }) =>
    groups.map(({ chunks }) =>
      chunks.map((chunk) => {
        const { offset: before, bytes } = extentOf(chunk);
        offset += bytes;
        return moved(chunk, offset - bytes - before);
      }),
    ),
  );
  const groups = layouts[0]?.groups ?? [];
  const rowGroups = groups.map(({ rows }, at) => {
    const chunks = placed.flatMap((column) => column[at]!);
    const plainBytes = chunks.reduce((sum, chunk) => sum + numberIn(metadataOf(chunk), METADATA.plainBytes), 0);
    return struct(
      [ROW_GROUP.columns, chunks],
      [ROW_GROUP.plainBytes, BigInt(plainBytes)],
      [ROW_GROUP.rows, BigInt(rows)],
    );
  });
  const footer = writeThrift(
    struct(
      [FILE.version, 1],
      [
        FILE.schema,
        [
          struct([ELEMENT.name, 'cache'], [ELEMENT.children, layouts.length]),
          ...layouts.flatMap(({ schema }) => schema),
        ],
      ],
      [FILE.rows, BigInt(groups.reduce((sum, { rows }) => sum + rows, 0))],
      [FILE.rowGroups, rowGroups],
      [FILE.properties, [struct([PROPERTY.key, 'ringscan'], [PROPERTY.value, note])]],
    ),
  );
  const length = Buffer.alloc(4);
  length.writeUInt32LE(footer.length);
  return Buffer.concat([footer, length, MAGIC]);
}

function extentOf(chunk: ThriftStruct): { offset: number; bytes: number } {
  const metadata = metadataOf(chunk);
  return {
    offset: numberIn(metadata, METADATA.dictionary) || numberIn(metadata, METADATA.firstPage),
    bytes: numberIn(metadata, METADATA.bytes),
  };
}

function moved(chunk: ThriftStruct, shift: number): ThriftStruct {
  const metadata = new Map(metadataOf(chunk));
  for (const id of [METADATA.firstPage, METADATA.dictionary])
    if (numberIn(metadata, id) > 0) metadata.set(id, { type: Type.i64, value: BigInt(numberIn(metadata, id) + shift) });
  return struct([CHUNK.offset, 0n], [CHUNK.metadata, metadata]);
}

/** A number is of 32 bits, and a bigint of 64. */
function struct(
  ...fields: [id: number, value: number | bigint | string | ThriftStruct | ThriftStruct[]][]
): ThriftStruct {
  return new Map(
    fields.map(([id, value]): [number, { type: number; value: Thrift }] => {
      if (typeof value === 'string') return [id, { type: Type.binary, value: Buffer.from(value) }];
      if (Array.isArray(value)) return [id, { type: Type.list, value: { type: Type.struct, items: value } }];
      if (value instanceof Map) return [id, { type: Type.struct, value }];
      return [id, { type: typeof value === 'number' ? Type.i32 : Type.i64, value: BigInt(value) }];
    }),
  );
}

function metadataOf(chunk: ThriftStruct): ThriftStruct {
  return chunk.get(CHUNK.metadata)!.value as ThriftStruct;
}

function numberIn(fields: ThriftStruct, id: number): number {
  return Number(fields.get(id)?.value ?? 0);
}
