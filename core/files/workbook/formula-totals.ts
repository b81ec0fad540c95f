// A row is one of totals if a formula in it sums up other rows, unless the rows around it do the same.
import { columnLetters, columnOf } from '../sheet-limits.ts';

export interface Formula {
  /** Empty where it is shared, and an earlier cell has the text. */
  readonly text: string;
  readonly sharedId: string | undefined;
  readonly column: number;
  readonly line: number;
}

/** Formulas in one column that were filled down, with no other value between them. */
interface Run {
  readonly lines: number[];
  text: string;
}

const AGGREGATE = String.raw`\b(?:SUM|SUBTOTAL|AGGREGATE|COUNT|AVERAGE|MIN|MAX|MEDIAN|MODE|PRODUCT|STDEV|VAR|LARGE|SMALL|PERCENTILE|QUARTILE|ROWS)[\w.]*\(`;
const AGGREGATES = new RegExp(AGGREGATE, 'i');
const ONLY_AGGREGATES = new RegExp(`^${AGGREGATE}[^()]*\\)$`, 'i');
const ONLY_ADDS = /^(SUM\(\$?[A-Z]+\$?\d+(,\$?[A-Z]+\$?\d+)*\)|\+?\$?[A-Z]+\$?\d+(\+\$?[A-Z]+\$?\d+)+)$/i;
/** As in the row of totals of Excel's tables. */
const TABLE_TOTAL = /^SUBTOTAL\(1\d\d,[^[(]*\[[^@[]*\]\)$/i;
const ADDRESS = /(\$?)\b([A-Z]{1,3})(\$?)(\d+)\b(?!\()/gi;
const RANGE = /\b([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)\b/gi;
const TEXT_OR_ELSEWHERE = /"[^"]*"|![$\w:]+/g;
/** Excel takes no longer one. */
const LONGEST_FORMULA = 8192;
/** A subtotal and the grand total under it can look like two steps of a running one. */
const SHORTEST_RUN = 3;

export class FormulaTotals {
  readonly #shared = new Map<string, Formula>();
  readonly #runs = new Map<number, Run>();
  readonly #lines = new Set<number>();

  /** `lineAbove` is that of the nearest value above it. */
  add(formula: Formula, lineAbove: number): void {
    const { column, line } = formula;
    const text = this.#textOf(formula);
    if (!text || !sumsUp(text, column, line)) return;
    const run = this.#runs.get(column);
    if (run && run.lines.at(-1) === lineAbove && follows(run.text, text, line - lineAbove)) {
      if (run.lines.length === SHORTEST_RUN) run.lines.pop();
      run.lines.push(line);
      run.text = text;
      return;
    }
    if (run) this.#end(run);
    this.#runs.set(column, { lines: [line], text });
  }

  /** Once the sheet is read. */
  lines(): ReadonlySet<number> {
    for (const run of this.#runs.values()) this.#end(run);
    return this.#lines;
  }

  #end({ lines, text }: Run): void {
    if (lines.length < (ONLY_AGGREGATES.test(text) ? SHORTEST_RUN : 2)) for (const line of lines) this.#lines.add(line);
  }

  /** Undefined if it can be no total. */
  #textOf(formula: Formula): string | undefined {
    const { text, sharedId, column, line } = formula;
    if (text !== '') {
      if (text.length > LONGEST_FORMULA || !(AGGREGATES.test(text) || ONLY_ADDS.test(text))) return undefined;
      const own = text.replace(TEXT_OR_ELSEWHERE, '!');
      if (sharedId !== undefined) this.#shared.set(sharedId, { ...formula, text: own });
      return own;
    }
    const first = this.#shared.get(sharedId ?? '');
    return first?.text.replace(
      ADDRESS,
      (_, keepsColumn: string, letters: string, keepsLine: string, digits: string) => {
        const moved = Math.max(columnOf(letters) + (keepsColumn ? 0 : column - first.column), 0);
        return `${columnLetters(moved)}${Number(digits) + (keepsLine ? 0 : line - first.line)}`;
      },
    );
  }
}

/** A formula that does nothing else may also sum up the rows above it in another column, as a count of names does. */
function sumsUp(formula: string, column: number, line: number): boolean {
  const text = formula.replaceAll('$', '');
  if (ONLY_ADDS.test(text)) return [...text.matchAll(ADDRESS)].every((address) => columnOf(address[2]!) === column);
  return (
    TABLE_TOTAL.test(text) ||
    [...text.matchAll(RANGE)].some(([, left, top, right, bottom]) =>
      columnOf(left!) <= column && column <= columnOf(right!)
        ? Number(bottom) < line || Number(top) > line
        : Number(top) < Number(bottom) && Number(bottom) < line && ONLY_AGGREGATES.test(text),
    )
  );
}

/** Whether each address has either stayed, or moved down with the formula. */
function follows(above: string, text: string, step: number): boolean {
  const shapeOf = (formula: string): string => formula.replace(ADDRESS, '$2');
  const linesOf = (formula: string): number[] => Array.from(formula.matchAll(ADDRESS), (address) => Number(address[4]));
  const before = linesOf(above);
  return shapeOf(above) === shapeOf(text) && linesOf(text).every((line, at) => [0, step].includes(line - before[at]!));
}
