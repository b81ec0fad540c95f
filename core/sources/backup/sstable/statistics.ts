// Statistics.db: the partitioner, and the header that Data.db cannot be read without.
import { Fields, type StoredFile } from '../files.ts';
import { checksumOf } from './checksum.ts';
import type { Format } from './descriptor.ts';

/** How the values of a column are laid out. */
export interface Layout {
  /** The size of each, if they have no length before them. Otherwise -1. */
  readonly size: number;
  /** A user type may have many cells too, but old headers do not say whether it is frozen. */
  readonly kind: 'simple' | 'collection' | 'udt' | 'empty';
}

export interface HeaderColumn extends Layout {
  readonly name: string;
}

export interface Header {
  readonly partitioner: string;
  /** Data.db stores each of these as its distance from this base. */
  readonly bases: { readonly timestamp: bigint; readonly localTime: number; readonly ttl: number };
  readonly clustering: readonly Layout[];
  readonly statics: readonly HeaderColumn[];
  readonly regulars: readonly HeaderColumn[];
}

const VALIDATION = 0;
const SERIALIZATION_HEADER = 3;
const EPOCH_SECONDS = 1_442_880_000n;
const CHECKSUM_BYTES = 4;

// prettier-ignore
const FIXED_SIZES: Readonly<Record<string, number>> = {
  EmptyType: 0, BooleanType: 1, Int32Type: 4, FloatType: 4, LongType: 8, DoubleType: 8, TimestampType: 8, DateType: 8,
  UUIDType: 16, TimeUUIDType: 16, LegacyTimeUUIDType: 16, LexicalUUIDType: 16,
};

export async function readHeader(file: StoredFile, { isLegacy }: Format): Promise<Header> {
  const bytes = await file.whole();
  const checksumBytes = isLegacy ? 0 : CHECKSUM_BYTES;
  const contents = new Fields(file, bytes, 0);
  const count = contents.unsigned(4);
  contents.bytes(checksumBytes);
  const sections = contents.repeated(count, () => ({ type: contents.unsigned(4), offset: contents.unsigned(4) }));

  const section = (type: number): Fields => {
    const index = sections.findIndex((each) => each.type === type);
    if (index < 0) throw file.damaged(0, `it lacks section ${type}`);
    const start = sections[index]!.offset;
    const whole = new Fields(file, bytes.subarray(start, sections[index + 1]?.offset), start);
    const body = whole.bytes((sections[index + 1]?.offset ?? bytes.length) - start - checksumBytes);
    if (!isLegacy && whole.unsigned(4) !== checksumOf(body)) throw file.damaged(start, 'a checksum does not match');
    return new Fields(file, body, start);
  };

  const partitioner = section(VALIDATION).short().toString();
  const header = section(SERIALIZATION_HEADER);
  const bases = {
    timestamp: BigInt.asIntN(64, header.vint() + EPOCH_SECONDS * 1_000_000n),
    localTime: Number(BigInt.asIntN(32, header.vint() + EPOCH_SECONDS)),
    ttl: Number(BigInt.asIntN(32, header.vint())),
  };
  // The partition key's type. A key has its length before it, so this is not needed.
  header.sized();
  const layout = (): Layout => layoutOf(header.sized().toString());
  const columns = (): HeaderColumn[] =>
    header.repeated(header.vint(), () => ({ name: header.sized().toString(), ...layout() }));
  return {
    partitioner,
    bases,
    clustering: header.repeated(header.vint(), layout),
    statics: columns(),
    regulars: columns(),
  };
}

/** `type` is an expression of Java classes, such as `….ReversedType(….Int32Type)`. */
function layoutOf(type: string): Layout {
  const classes = type.split('(').map((part) => /(\w*)$/.exec(part.split(/[\s,)]/, 1)[0]!.slice(-40))![1]!);
  const [outer = ''] = classes;
  if (/^(List|Set|Map)Type$/.test(outer)) return { size: -1, kind: 'collection' };
  if (outer === 'UserType') return { size: -1, kind: 'udt' };

  // Only a vector of values of a fixed size has one itself, so every class but the last must be such a wrapper.
  const isWrapped = classes.slice(0, -1).every((name) => /^(Reversed|Frozen|Vector)Type$/.test(name));
  const element = classes.at(-1)!;
  if (!isWrapped || !Object.hasOwn(FIXED_SIZES, element)) return { size: -1, kind: 'simple' };
  const dimensions = [...type.matchAll(/, ?(\d+) ?\)/g)].map(([, count]) => Number(count));
  const size = dimensions.reduce((product, count) => product * count, FIXED_SIZES[element]!);
  return { size, kind: element === 'EmptyType' ? 'empty' : 'simple' };
}
