// The cells of the row that a reader is at. They are read on demand, and at first only as far as the query selects.
import { RingscanError } from '../../../errors.ts';
import { quoteName } from '../../../names.ts';
import type { FileFault } from '../files.ts';
import { Cell, FileColumn, type Liveness } from './cell.ts';
import type { DataFields } from './data-fields.ts';
import type { DataWindow } from './data-window.ts';
import type { Header, HeaderColumn } from './statistics.ts';

/** A column of the table that is no part of its key. */
export interface WantedColumn {
  readonly name: string;
  readonly multiCell?: boolean;
  readonly isSelected: boolean;
  /** Whether a column of this name was ever dropped, so that old files may hold it in another type. */
  readonly wasDropped: boolean;
}

/** Stands for the column without values that keeps the rows of a compact table alive, whatever its name. */
export const HIDDEN_COLUMN = '';

export const HAS_ALL_COLUMNS = 0x20;
export const HAS_COLUMN_DELETIONS = 0x40;
const MOST_IN_BITMAP = 63;

/** The static columns of a file, or its regular ones, in the order in which rows hold them. */
interface Group {
  readonly columns: readonly FileColumn[];
  /** How many must be read to get all that are selected. */
  readonly reach: number;
  /** For each wanted column, this file's, or one that is always empty. */
  readonly wanted: readonly FileColumn[];
  /**
   * Set if the file has a dropped column of a user type that is not marked as frozen. Cassandra 3.0 wrote a frozen one
   * so, and 3.11 one of many cells. `columns` takes it for the latter, and these for the former.
   */
  readonly ifFrozen?: readonly FileColumn[];
}

export class RowCells {
  /** For each wanted column, its cells in this row, once they are read. */
  columns: readonly FileColumn[];
  readonly regulars: Group;
  /** Where the row's cells lie in the window. */
  start = 0;
  end = 0;
  readonly #window: DataWindow;
  readonly #fields: DataFields;
  readonly #liveness: Liveness;
  readonly #statics: Group;
  readonly #isMissing: Uint8Array;
  #group: Group;
  #flags = 0;

  constructor(
    window: DataWindow,
    fields: DataFields,
    liveness: Liveness,
    { statics, regulars }: Header,
    wanted: readonly WantedColumn[],
  ) {
    this.#window = window;
    this.#fields = fields;
    this.#liveness = liveness;
    this.#statics = groupOf(statics, wanted, window);
    this.#group = this.regulars = groupOf(regulars, wanted, window);
    this.columns = this.#group.wanted;
    this.#isMissing = new Uint8Array(Math.max(statics.length, regulars.length));
  }

  /** Whether reading the selected columns leaves some out. */
  get hasUnread(): boolean {
    return this.#group.reach < this.#group.columns.length;
  }

  /** Whether the row has a cell for each of the file's columns. */
  get hasAll(): boolean {
    return (this.#flags & HAS_ALL_COLUMNS) !== 0;
  }

  /** The row's cells lie between where the fields are now and `end`. */
  moveTo(flags: number, isStatic: boolean, end: number): void {
    const group = isStatic ? this.#statics : this.regulars;
    if (group !== this.#group) this.columns = (this.#group = group).wanted;
    this.#flags = flags;
    this.start = this.#fields.at;
    this.end = end;
  }

  read(which: 'selected' | 'all'): void {
    const { columns, reach, ifFrozen } = this.#group;
    if (!ifFrozen) return this.#read(columns, which === 'all' ? columns.length : reach);
    for (const column of ifFrozen) column.clear();
    try {
      this.#read(columns, columns.length);
    } catch {
      // Read in the wrong way, the cells do not fill the row.
      this.#read(ifFrozen, ifFrozen.length);
    }
  }

  /** Once all are read. */
  bytesOfCells(): number {
    let bytes = 0;
    for (const { cell, elements, count } of this.#group.columns) {
      if (cell.micros > -Infinity) bytes += cell.size;
      for (let at = 0; at < count; at++) bytes += elements[at]!.size;
    }
    return bytes;
  }

  #read(columns: readonly FileColumn[], count: number): void {
    const fields = this.#fields;
    const { hasAll } = this;
    if (count === 0) return;
    fields.at = this.start;
    if (!hasAll) this.#readMissing(columns.length);
    for (let index = 0; index < count; index++) {
      const column = columns[index]!;
      if (!hasAll && this.#isMissing[index]) column.clear();
      else if (column.hasManyCells) this.#readElements(column);
      else fields.cell(column.cell, this.#liveness, column.size, false);
    }
    if (count === columns.length ? fields.at !== this.end : !(fields.at <= this.end)) throw this.#misfit();
  }

  #readElements(column: FileColumn): void {
    const fields = this.#fields;
    if (this.#flags & HAS_COLUMN_DELETIONS) fields.deletion(column.deletion);
    else column.deletion.clear();
    column.count = fields.vint();
    for (let index = 0; index < column.count; index++) {
      if (!(fields.at < this.end)) throw this.#misfit();
      fields.cell((column.elements[index] ??= new Cell(this.#window)), this.#liveness, -1, true);
    }
  }

  /** A bitmap of the missing columns. With many columns, a list of those or of the others, whichever are fewer. */
  #readMissing(total: number): void {
    const fields = this.#fields;
    const isMissing = this.#isMissing;
    if (total <= MOST_IN_BITMAP) {
      const bits = total <= 32 ? undefined : fields.bigVint();
      const low = bits === undefined ? fields.vint() : Number(bits & 0xffffffffn);
      const high = bits === undefined ? 0 : Number(bits >> 32n);
      for (let index = 0; index < total; index++) isMissing[index] = ((index < 32 ? low : high) >>> index) & 1;
      return;
    }
    const missing = fields.vint();
    if (!(missing <= total)) throw this.#misfit();
    const listsPresent = total - missing < Math.floor(total / 2);
    isMissing.fill(Number(listsPresent));
    for (let left = listsPresent ? total - missing : missing; left > 0; left--)
      isMissing[fields.vint()] = Number(!listsPresent);
  }

  #misfit(): FileFault {
    return this.#window.damaged("a row's cells do not fill it");
  }
}

function groupOf(stored: readonly HeaderColumn[], wanted: readonly WantedColumn[], window: DataWindow): Group {
  const places = wanted.map(() => new FileColumn(window, -1, false, false));
  const undecided = new Set<FileColumn>();
  const columns = stored.map(({ name, kind, size }) => {
    const place = wanted.findIndex((each) => each.name === (kind === 'empty' ? HIDDEN_COLUMN : name));
    const { multiCell = false, isSelected = false, wasDropped = true } = wanted[place] ?? {};
    const hasManyCells = kind === 'collection' || (kind === 'udt' && multiCell);
    if (hasManyCells !== multiCell && !wasDropped)
      throw new RingscanError('CORRUPT_DATA', `${window.path} and the schema differ on column ${quoteName(name)}.`);
    const isCurrent = place >= 0 && hasManyCells === multiCell;
    const column = new FileColumn(window, size, hasManyCells, isCurrent && isSelected);
    if (isCurrent) places[place] = column;
    if (kind === 'udt' && wasDropped && !multiCell) undecided.add(column);
    return column;
  });
  if (undecided.size === 0) {
    const ordered = inRowOrder(columns);
    return { columns: ordered, reach: ordered.findLastIndex(({ isSelected }) => isSelected) + 1, wanted: places };
  }
  const asMany = columns.map((column) => (undecided.has(column) ? new FileColumn(window, -1, true, false) : column));
  return { columns: inRowOrder(asMany), reach: columns.length, wanted: places, ifFrozen: inRowOrder(columns) };
}

/** Rows hold the single cells first. Cassandra's header has that order too, and ScyllaDB's is by name alone. */
function inRowOrder(columns: readonly FileColumn[]): FileColumn[] {
  return columns.toSorted((a, b) => Number(a.hasManyCells) - Number(b.hasManyCells));
}
