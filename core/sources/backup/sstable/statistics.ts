// Statistics.db: the partitioner, and the header that Data.db cannot be read without.
import { ByteReader, checksumOf, type StoredFile } from '../files.ts';
import type { Format } from './descriptor.ts';
import { type JavaType, parseJavaType, storedSize } from './java-type.ts';

/** How the values of a column are laid out. */
export interface Layout {
  readonly type: JavaType;
  /** The size of each, if they have no length before them. Otherwise -1. */
  readonly size: number;
  /** A user type may have many cells too, but old headers do not say whether it is frozen. */
  readonly kind: 'simple' | 'collection' | 'udt' | 'empty';
}

export interface HeaderColumn extends Layout {
  readonly name: string;
}

/** When a file's cells were written and when they end, in seconds since 1970. */
export interface Lifetimes {
  /** As its writer gave it, which need not be a time at all. */
  readonly lastWrite: number;
  readonly hasTtls: boolean;
  /** Every expiry lies between these, as does every deletion. */
  readonly firstEnd: number;
  readonly lastEnd: number;
}

/** What a file holds at most. */
export interface Contents {
  /** Its write times lie between these, in microseconds, as nearly as a double tells. */
  readonly oldest: number;
  readonly newest: number;
  /** The first clustering value of its first and its last row or range tombstone, in the table's order, if there is one. */
  readonly first?: Buffer;
  readonly last?: Buffer;
  /** Only Cassandra 5's own formats tell. */
  readonly hasPartitionDeletions?: boolean;
}

export interface Header {
  readonly partitioner: string;
  /** Data.db stores each of these as its distance from this base. */
  readonly bases: { readonly timestamp: bigint; readonly localTime: number; readonly ttl: number };
  readonly key: Layout;
  readonly clustering: readonly Layout[];
  readonly statics: readonly HeaderColumn[];
  readonly regulars: readonly HeaderColumn[];
  readonly lifetimes: Lifetimes;
  /** Its level of compaction, and the bounds of its write times in microseconds. */
  history(): { readonly level: number; readonly oldest: number; readonly newest: number } | undefined;
  /** Undefined for Cassandra 3, whose figures have no checksum, and were at first wrong. */
  contents(): Contents | undefined;
}

const VALIDATION = 0;
const STATISTICS = 2;
const SERIALIZATION_HEADER = 3;
const EPOCH_SECONDS = 1_442_880_000n;
const CHECKSUM_BYTES = 4;
const UUID_BYTES = 16;
const BUCKET_BYTES = 16;
const COMMIT_LOG_POSITION_BYTES = 12;

export async function readHeader(file: StoredFile, { isLegacy, isModern }: Format): Promise<Header> {
  const bytes = await file.whole();
  const checksumBytes = isLegacy ? 0 : CHECKSUM_BYTES;
  const contents = new ByteReader(file, bytes, 0);
  const count = contents.unsigned(4);
  contents.bytes(checksumBytes);
  const sections = contents.repeated(count, () => ({ type: contents.unsigned(4), offset: contents.unsigned(4) }));
  // ScyllaDB once listed them in another order than they lie in.
  sections.sort((a, b) => a.offset - b.offset);

  const section = (type: number): ByteReader => {
    const index = sections.findIndex((each) => each.type === type);
    if (index < 0) throw file.damaged(0, `it lacks section ${type}`);
    const start = sections[index]!.offset;
    const whole = new ByteReader(file, bytes.subarray(start, sections[index + 1]?.offset), start);
    const body = whole.bytes((sections[index + 1]?.offset ?? bytes.length) - start - checksumBytes);
    if (!isLegacy && whole.unsigned(4) !== checksumOf(body)) throw file.damaged(start, 'a checksum does not match');
    return new ByteReader(file, body, start);
  };

  const partitioner = section(VALIDATION).short().toString();
  const header = section(SERIALIZATION_HEADER);
  const bases = {
    timestamp: BigInt.asIntN(64, header.vint() + EPOCH_SECONDS * 1_000_000n),
    localTime: Number(BigInt.asIntN(32, header.vint() + EPOCH_SECONDS)),
    ttl: Number(BigInt.asIntN(32, header.vint())),
  };
  const layout = (): Layout => layoutOf(parseJavaType(header.sized().toString()));
  const columns = (): HeaderColumn[] =>
    header.repeated(header.vint(), () => ({ name: header.sized().toString(), ...layout() }));
  const [key, clustering] = [layout(), header.repeated(header.vint(), layout)];
  return {
    partitioner,
    bases,
    key,
    clustering,
    contents: () => (isLegacy ? undefined : contentsIn(section(STATISTICS), clustering, isModern)),
    history: () =>
      sections.some(({ type }) => type === STATISTICS) ? historyIn(section(STATISTICS), isModern) : undefined,
    statics: columns(),
    regulars: columns(),
    lifetimes: sections.some(({ type }) => type === STATISTICS)
      ? lifetimesIn(section(STATISTICS), isModern)
      : { lastWrite: 0, hasTtls: bases.ttl > 0, firstEnd: 0, lastEnd: Infinity },
  };
}

function writeTimesIn(statistics: ByteReader): [oldest: number, newest: number] {
  // Two histograms come first: of the partitions' sizes, and of their cells.
  statistics.repeated(2, () => statistics.bytes(statistics.unsigned(4) * BUCKET_BYTES));
  statistics.bytes(COMMIT_LOG_POSITION_BYTES);
  return [statistics.long(), statistics.long()];
}

function lifetimesIn(statistics: ByteReader, hasUnsignedTimes: boolean): Lifetimes {
  const [, lastMicros] = writeTimesIn(statistics);
  const int = (): number => (hasUnsignedTimes ? statistics.unsigned(4) : statistics.unsigned(4) | 0);
  const [firstEnd, lastEnd, , longestTtl] = [int(), int(), int(), int()];
  return { lastWrite: Math.floor(lastMicros / 1e6), hasTtls: longestTtl > 0, firstEnd, lastEnd };
}

function historyIn(statistics: ByteReader, isModern: boolean): NonNullable<ReturnType<Header['history']>> {
  const [oldest, newest] = writeTimesIn(statistics);
  // The lifetimes, the compression ratio and a histogram of tombstones.
  statistics.bytes(16 + 8 + 4);
  statistics.bytes(statistics.unsigned(4) * (isModern ? 12 : 16));
  return { oldest, newest, level: statistics.unsigned(4) };
}

function contentsIn(statistics: ByteReader, clustering: readonly Layout[], isModern: boolean): Contents {
  const { oldest, newest } = historyIn(statistics, isModern);
  // The time of the last repair.
  statistics.bytes(8);
  const firstOf = ([value]: (Buffer | undefined)[]): Buffer | undefined => (value?.length ? value : undefined);
  if (!isModern) {
    const [first, last] = statistics.repeated(2, () =>
      firstOf(statistics.repeated(statistics.unsigned(4), () => statistics.short())),
    );
    return { oldest, newest, first, last };
  }

  statistics.repeated(statistics.vint(), () => statistics.sized());
  const [first, last] = statistics.repeated(2, () => firstOf(boundIn(statistics, clustering)));
  // Counts, the commit log's positions, a pending repair, whether it is transient, and its node.
  statistics.bytes(1 + 16 + COMMIT_LOG_POSITION_BYTES);
  statistics.bytes(statistics.unsigned(4) * 2 * COMMIT_LOG_POSITION_BYTES);
  statistics.bytes(statistics.unsigned(1) * UUID_BYTES + 1);
  statistics.bytes(statistics.unsigned(1) * UUID_BYTES);
  return { oldest, newest, first, last, hasPartitionDeletions: statistics.unsigned(1) !== 0 };
}

/** Laid out as a marker's is in Data.db. A value that is empty or null is undefined. */
function boundIn(fields: ByteReader, clustering: readonly Layout[]): (Buffer | undefined)[] {
  fields.bytes(1);
  return clusteringValues(fields, clustering.slice(0, fields.unsigned(2)));
}

export function clusteringValues(fields: ByteReader, layouts: readonly Layout[]): (Buffer | undefined)[] {
  let bits = 0n;
  return layouts.map(({ size }, at) => {
    bits = at % 32 === 0 ? fields.vint() : bits >> 2n;
    return bits & 3n ? undefined : size < 0 ? fields.sized() : fields.bytes(size);
  });
}

function layoutOf(type: JavaType): Layout {
  const kind = /^(List|Set|Map)Type$/.test(type.name) ? 'collection' : type.name === 'UserType' ? 'udt' : 'simple';
  return { type, size: storedSize(type), kind: type.name === 'EmptyType' ? 'empty' : kind };
}
