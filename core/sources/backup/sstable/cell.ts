// What a reader fills in for each row. These objects are used again for the next, so that a scan allocates nothing.

/** A write time. Any 64-bit number can be one, so it is kept as the nearest double and what that misses. */
export class Timestamp {
  /** Minus infinity if there is none. */
  micros = -Infinity;
  rest = 0;

  get exact(): bigint {
    return BigInt(this.micros) + BigInt(this.rest);
  }

  setExact(micros: bigint): this {
    this.micros = Number(micros);
    this.rest = Number(micros - BigInt(this.micros));
    return this;
  }

  setTime({ micros, rest }: Timestamp): void {
    this.micros = micros;
    this.rest = rest;
  }

  clear(): void {
    this.micros = -Infinity;
    this.rest = 0;
  }

  isAfter({ micros, rest }: Timestamp): boolean {
    return this.micros > micros || (this.micros === micros && this.rest > rest);
  }
}

export const NEVER: Timestamp = new Timestamp();

export function latest(a: Timestamp, b: Timestamp): Timestamp {
  return b.isAfter(a) ? b : a;
}

/** The `expiry` of a tombstone. */
export const DELETED = -Infinity;

/** What INSERT writes for a row itself, and what every cell has. */
export class Liveness extends Timestamp {
  /** It lives until this second since 1970. Infinity without a TTL. */
  expiry = Infinity;
  ttl = 0;
}

/** Bytes that move when the reader does. */
export interface Memory {
  readonly bytes: Buffer;
  readonly view: DataView;
}

export class Cell extends Liveness {
  readonly memory: Memory;
  start = 0;
  length = 0;
  /** All that it takes in the file. */
  size = 0;
  /** In a column of many cells: the set's element, the map's key, the list's timeuuid or the field's number. */
  pathStart = 0;
  pathLength = 0;

  constructor(memory: Memory) {
    super();
    this.memory = memory;
  }

  get value(): Buffer {
    return this.memory.bytes.subarray(this.start, this.start + this.length);
  }
}

/** One column of one file, as the current row has it. */
export class FileColumn {
  /** Of each value, or -1. */
  readonly size: number;
  readonly hasManyCells: boolean;
  readonly isSelected: boolean;
  /** A column of one cell has this, with no timestamp if the row lacks it. */
  readonly cell: Cell;
  /** A column of many has the first `count` of these, in order, and perhaps a deletion of all earlier ones. */
  readonly elements: Cell[] = [];
  count = 0;
  readonly deletion = new Timestamp();

  constructor(memory: Memory, size: number, hasManyCells: boolean, isSelected: boolean) {
    this.cell = new Cell(memory);
    this.size = size;
    this.hasManyCells = hasManyCells;
    this.isSelected = isSelected;
  }

  clear(): void {
    this.cell.clear();
    this.count = 0;
    this.deletion.clear();
  }
}
