// Thrift's compact protocol, in which Parquet keeps its footer. It needs no schema, so whatever is read is written back.

/** An integer, the bytes of a text or of a value of fixed size, a list, or a struct. A boolean field is all in its type. */
export type Thrift = bigint | Buffer | ThriftList | ThriftStruct;

export interface ThriftList {
  readonly type: number;
  readonly items: Thrift[];
}

/** By field id. */
export type ThriftStruct = Map<number, { readonly type: number; value: Thrift }>;

export const Type = { true: 1, false: 2, byte: 3, i16: 4, i32: 5, i64: 6, double: 7, binary: 8, list: 9, struct: 12 };
const LONG_LIST = 15;

/** It begins a Parquet file, and follows its footer. */
export const MAGIC = Buffer.from('PAR1');

/** A struct's field that is true. */
export const TRUE = { type: Type.true, value: Buffer.alloc(0) };

export function structsIn(struct: ThriftStruct, id: number): ThriftStruct[] {
  return (struct.get(id)!.value as ThriftList).items as ThriftStruct[];
}

export function readThrift(bytes: Buffer): ThriftStruct {
  let at = 0;
  const take = (count: number): Buffer => bytes.subarray(at, (at += count));
  const unsigned = (): bigint => {
    const byte = bytes.readUInt8(at++);
    return byte < 0x80 ? BigInt(byte) : BigInt(byte & 0x7f) | (unsigned() << 7n);
  };
  const signed = (): bigint => {
    const zigzag = unsigned();
    return (zigzag >> 1n) ^ -(zigzag & 1n);
  };
  const list = (): ThriftList => {
    const head = bytes.readUInt8(at++);
    const length = head >> 4 === LONG_LIST ? Number(unsigned()) : head >> 4;
    return { type: head & 15, items: Array.from({ length }, () => value(head & 15)) };
  };
  const struct = (): ThriftStruct => {
    const fields: ThriftStruct = new Map();
    for (let id = 0, head = bytes.readUInt8(at++); head !== 0; head = bytes.readUInt8(at++)) {
      const type = head & 15;
      id = head >> 4 === 0 ? Number(signed()) : id + (head >> 4);
      fields.set(id, { type, value: type <= Type.false ? take(0) : value(type) });
    }
    return fields;
  };
  const value = (type: number): Thrift => {
    if (type <= Type.byte) return take(1);
    if (type <= Type.i64) return signed();
    if (type === Type.double) return take(8);
    if (type === Type.binary) return take(Number(unsigned()));
    if (type === Type.list) return list();
    if (type === Type.struct) return struct();
    throw new Error(`Parquet has no use for Thrift type ${type}`);
  };
  return struct();
}

export function writeThrift(value: Thrift, type = Type.struct): Buffer {
  if (typeof value === 'bigint') return unsignedBytes((value << 1n) ^ (value >> 63n));
  if (Buffer.isBuffer(value))
    return type === Type.binary ? Buffer.concat([unsignedBytes(BigInt(value.length)), value]) : value;
  if (!(value instanceof Map)) {
    const items = value.items.map((item) => writeThrift(item, value.type));
    return Buffer.concat([listHead(items.length, value.type), ...items]);
  }
  let previous = 0;
  const fields = [...value].flatMap(([id, field]) => {
    const step = id - previous;
    previous = id;
    const head =
      step > 0 && step < 16 ? [Buffer.of((step << 4) | field.type)] : [Buffer.of(field.type), writeThrift(BigInt(id))];
    return [...head, writeThrift(field.value, field.type)];
  });
  return Buffer.concat([...fields, Buffer.of(0)]);
}

function listHead(length: number, type: number): Buffer {
  if (length < LONG_LIST) return Buffer.of((length << 4) | type);
  return Buffer.concat([Buffer.of((LONG_LIST << 4) | type), unsignedBytes(BigInt(length))]);
}

function unsignedBytes(value: bigint): Buffer {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 0x80n; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return Buffer.from([...bytes, Number(rest)]);
}
