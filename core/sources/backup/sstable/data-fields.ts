// The fields that Data.db is made of. Nothing here checks bounds: past the end it gives nonsense or NaN, and callers
// check where it stopped before they use what it read.
import { vintSize } from '../../../cql/varint.ts';
import { unsupportedFormat } from '../files.ts';
import { type Cell, DELETED, type Liveness, type Timestamp } from './cell.ts';
import type { DataWindow } from './data-window.ts';
import type { Format } from './descriptor.ts';
import type { Header } from './statistics.ts';

const TOMBSTONE = 0x01;
const EXPIRING = 0x02;
export const NO_VALUE = 0x04;
const ROW_TIMESTAMP = 0x08;
const ROW_TTL = 0x10;
const UNKNOWN_CELL_FLAGS = 0xe0;

/** The flags of a cell with a value that has the time of its row, and the row's TTL if that has one. */
export function flagsLikeRow(rowExpires: boolean): number {
  return rowExpires ? ROW_TIMESTAMP | EXPIRING | ROW_TTL : ROW_TIMESTAMP;
}

export class DataFields {
  at = 0;
  readonly #window: DataWindow;
  readonly #bases: Header['bases'];
  /** NaN if a double cannot hold it. */
  readonly #timestampBase: number;
  readonly #hasUnsignedTimes: boolean;
  /** The two halves of the distance that stands for no deletion. */
  readonly #undeleted: Int32Array;

  constructor(window: DataWindow, { bases }: Header, { isModern }: Format) {
    this.#window = window;
    this.#bases = bases;
    this.#timestampBase = Number.isSafeInteger(Number(bases.timestamp)) ? Number(bases.timestamp) : NaN;
    this.#hasUnsignedTimes = isModern;
    const distance = -(2n ** 63n) - bases.timestamp;
    this.#undeleted = Int32Array.from([distance >> 32n, distance], (half) => Number(BigInt.asIntN(32, half)));
  }

  byte(): number {
    return this.#window.bytes[this.at++]!;
  }

  short(): number {
    return (this.byte() << 8) | this.byte();
  }

  /** Exact up to 2^53. */
  vint(): number {
    const first = this.byte();
    return first < 0x80 ? first : this.#restOfVint(first);
  }

  bigVint(): bigint {
    const first = this.byte();
    const size = vintSize(first);
    let value = BigInt(first & (0xff >> size));
    for (let index = 1; index < size; index++) value = (value << 8n) | BigInt(this.byte() | 0);
    return value;
  }

  skipVint(): void {
    this.at += vintSize(this.#window.bytes[this.at]!);
  }

  timestamp(into: Timestamp): void {
    const start = this.at;
    const distance = this.vint();
    into.micros = this.#timestampBase + distance;
    into.rest = 0;
    if (distance <= Number.MAX_SAFE_INTEGER && into.micros <= Number.MAX_SAFE_INTEGER) return;
    this.at = start;
    into.setExact(BigInt.asIntN(64, this.#bases.timestamp + this.bigVint()));
  }

  /** When the deletion was made matters only to compaction. */
  deletion(into: Timestamp): void {
    const { bytes, view, end } = this.#window;
    const { at } = this;
    // A row that replaces one collection has this for each of the others.
    const isNone =
      bytes[at] === 0xff &&
      at < end &&
      view.getInt32(at + 1) === this.#undeleted[0] &&
      view.getInt32(at + 5) === this.#undeleted[1];
    if (isNone) into.clear();
    else this.timestamp(into);
    if (isNone) this.at += 9;
    this.skipVint();
  }

  ttl(): number {
    return (this.#bases.ttl + this.#distance()) | 0;
  }

  expiry(): number {
    return this.expiryAt(this.#distance());
  }

  expiryAt(distance: number): number {
    const seconds = this.#bases.localTime + distance;
    return this.#hasUnsignedTimes ? seconds >>> 0 : seconds | 0;
  }

  /** `size` is that of the column's values, or -1. */
  cell(into: Cell, row: Liveness, size: number, hasPath: boolean): void {
    const first = this.at;
    const flags = this.byte();
    if (flags & ROW_TIMESTAMP) into.setTime(row);
    else this.timestamp(into);
    if (flags & (TOMBSTONE | EXPIRING | UNKNOWN_CELL_FLAGS)) this.#mortality(flags, into, row);
    else into.expiry = Infinity;
    if (hasPath) {
      into.pathLength = this.vint();
      into.pathStart = this.at;
      this.at += into.pathLength;
    }
    into.length = flags & NO_VALUE ? 0 : size < 0 ? this.vint() : size;
    into.start = this.at;
    this.at += into.length;
    into.size = this.at - first;
  }

  #mortality(flags: number, into: Cell, row: Liveness): void {
    if (flags & UNKNOWN_CELL_FLAGS)
      throw unsupportedFormat(this.#window.path, `the cell flags 0x${flags.toString(16)}`);
    into.expiry = flags & ROW_TTL ? row.expiry : this.expiry();
    if (flags & EXPIRING) into.ttl = flags & ROW_TTL ? row.ttl : this.ttl();
    if (flags & TOMBSTONE) into.expiry = DELETED;
  }

  #restOfVint(first: number): number {
    const { bytes } = this.#window;
    const more = Math.clz32(~(first << 24));
    let { at } = this;
    this.at += more;
    let value = first & (0x7f >> more);
    // Up to four bytes stay in integer arithmetic.
    if (more <= 3) while (at < this.at) value = (value << 8) | bytes[at++]!;
    else while (at < this.at) value = value * 256 + bytes[at++]!;
    return value;
  }

  /** A difference of 32-bit numbers. A negative one takes all nine bytes, and only its last four count. */
  #distance(): number {
    if (this.#window.bytes[this.at] !== 0xff) return this.vint();
    this.at += 5;
    return (this.short() << 16) | this.short();
  }
}
