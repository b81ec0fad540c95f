// Joins Parquet files that DuckDB wrote into one, by copying their row groups unread and writing a footer for them all.
import { type FileHandle, open } from 'node:fs/promises';
import { cutShort } from '../engine/parts.ts';
import { readThrift, type ThriftList, type ThriftStruct, writeThrift } from './thrift.ts';

const MAGIC = Buffer.from('PAR1');
const TAIL_BYTES = 8;
const COPY_BYTES = 1024 * 1024;

// Field ids, from parquet.thrift.
const FILE = { schema: 2, rows: 3, rowGroups: 4 };
const ROW_GROUP = { columns: 1, offsets: [5], ordinal: 7 };
const COLUMN_CHUNK = { metadata: 3, offsets: [2] };
const COLUMN_METADATA = { offsets: [9, 10, 11, 14] };

interface Source {
  readonly footer: ThriftStruct;
  /** Where its row groups end. */
  readonly end: number;
}

/** Gives false, with `target` of no use, if the files' schemas differ. */
export async function joinParquetFiles(
  paths: readonly string[],
  target: string,
  signal?: AbortSignal,
): Promise<boolean> {
  const rowGroups: Buffer[] = [];
  const buffer = Buffer.allocUnsafe(COPY_BYTES);
  let first: ThriftStruct | undefined;
  let rows = 0n;
  let size = MAGIC.length;
  return withFile(target, 'w', async (output) => {
    await output.writeFile(MAGIC);
    for (const path of paths) {
      const isAlike = await withFile(path, 'r', async (input) => {
        const { footer, end } = await readFooter(input);
        if (!schemaOf(footer).equals(schemaOf((first ??= footer)))) return false;
        const shift = BigInt(size - MAGIC.length);
        for (const group of structsIn(footer, FILE.rowGroups)) rowGroups.push(writeThrift(moved(group, shift)));
        rows += footer.get(FILE.rows)!.value as bigint;
        for (let at = MAGIC.length; at < end; at += COPY_BYTES) {
          signal?.throwIfAborted();
          await output.writeFile(await readInto(buffer.subarray(0, Math.min(COPY_BYTES, end - at)), input, at));
        }
        size += end - MAGIC.length;
        return true;
      });
      if (!isAlike) return false;
    }
    await output.writeFile(tailOf(first!, rows, rowGroups));
    return true;
  });
}

async function withFile<T>(path: string, flags: string, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  return use(file).finally(() => file.close());
}

async function readInto(buffer: Buffer, file: FileHandle, position: number): Promise<Buffer> {
  const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
  if (bytesRead < buffer.length) throw cutShort();
  return buffer;
}

async function readFooter(file: FileHandle): Promise<Source> {
  const { size } = await file.stat();
  const tail = await readInto(Buffer.alloc(TAIL_BYTES), file, Math.max(size - TAIL_BYTES, 0));
  const length = tail.readUInt32LE(0);
  const end = size - TAIL_BYTES - length;
  if (!tail.subarray(4).equals(MAGIC) || end < MAGIC.length) throw cutShort();
  return { footer: readThrift(await readInto(Buffer.alloc(length), file, end)), end };
}

function schemaOf(footer: ThriftStruct): Buffer {
  return writeThrift(footer.get(FILE.schema)!.value);
}

function structsIn(struct: ThriftStruct, id: number): ThriftStruct[] {
  return (struct.get(id)!.value as ThriftList).items as ThriftStruct[];
}

/** An offset of zero stands for none. */
function moved(group: ThriftStruct, shift: bigint): ThriftStruct {
  const move = (struct: ThriftStruct, { offsets }: { offsets: number[] }): void => {
    for (const field of offsets.map((id) => struct.get(id))) if (field?.value) (field.value as bigint) += shift;
  };
  group.delete(ROW_GROUP.ordinal);
  move(group, ROW_GROUP);
  for (const chunk of structsIn(group, ROW_GROUP.columns)) {
    move(chunk, COLUMN_CHUNK);
    move(chunk.get(COLUMN_CHUNK.metadata)!.value as ThriftStruct, COLUMN_METADATA);
  }
  return group;
}

function tailOf(footer: ThriftStruct, rows: bigint, rowGroups: Buffer[]): Buffer {
  const groups = footer.get(FILE.rowGroups)!;
  groups.value = { ...(groups.value as ThriftList), items: rowGroups };
  footer.get(FILE.rows)!.value = rows;
  const bytes = writeThrift(footer);
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return Buffer.concat([bytes, length, MAGIC]);
}
