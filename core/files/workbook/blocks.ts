// A blank row may be a stray one in a list. It ends the table only if the row under it reads like a heading or a note.
import { NULL_WORD } from '../row-file.ts';
import type { Cell } from './cell.ts';
import type { SheetRow } from './sheet.ts';

/** Of the table's values in one column. */
interface Habit {
  values: number;
  codes: number;
  mostWords: number;
}

const LONGEST_LOOKED_AT = 200;
const MOSTLY = 0.75;
const WORDS_OF_A_SENTENCE = 3;

/** Unlike a number, a date, an id or an address. */
function isWords(cell: Cell): cell is string {
  if (typeof cell !== 'string') return false;
  const text = cell.slice(0, LONGEST_LOOKED_AT).trim();
  return /\p{L}/u.test(text) && (/\s/.test(text) || !/[\d@]/.test(text));
}

const wordsIn = (text: string): number => text.slice(0, LONGEST_LOOKED_AT).trim().split(/\s+/).length;

export class Blocks {
  /** The line of the first heading or note. */
  end: number | undefined;
  readonly #habits: Habit[] = [];
  readonly #rows = { all: 0, wide: 0, bold: 0 };

  /** Takes the rows in order. */
  isNote(row: SheetRow, isUnderGap: boolean): boolean {
    if ((isUnderGap || this.end !== undefined) && this.#standsOut(row)) {
      this.end ??= row.line;
      return true;
    }
    if (this.end === undefined) this.#learn(row);
    return false;
  }

  #standsOut({ columns, cells, isBold }: SheetRow): boolean {
    const { all, wide, bold } = this.#rows;
    if (all === 0 || !cells.every(isWords) || cells.every((cell) => NULL_WORD.test(cell))) return false;
    if (isBold && bold === 0) return true;
    const habits = columns.map((column) => this.#habits[column]);
    if (habits.some((habit, at) => habit && habit.codes > habit.values * MOSTLY && !NULL_WORD.test(cells[at]!)))
      return true;
    if (cells.length > 1) return false;
    const [text, words] = [cells[0]!, wordsIn(cells[0]!)];
    const isSentence = words >= WORDS_OF_A_SENTENCE && words > (habits[0]?.mostWords ?? 0);
    return wide > all * MOSTLY || isSentence || text.trimEnd().endsWith(':');
  }

  #learn({ columns, cells, isBold }: SheetRow): void {
    this.#rows.all++;
    if (cells.length > 1) this.#rows.wide++;
    if (isBold) this.#rows.bold++;
    cells.forEach((cell, at) => {
      const habit = (this.#habits[columns[at]!] ??= { values: 0, codes: 0, mostWords: 0 });
      habit.values++;
      if (!isWords(cell)) habit.codes++;
      else if (habit.mostWords * 2 < cell.length) habit.mostWords = Math.max(habit.mostWords, wordsIn(cell));
    });
  }
}
