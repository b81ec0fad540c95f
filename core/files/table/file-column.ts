// With no table to give a column's type, each likely one is tried on every value, by the rules that `load` reads it by.
import type { CqlType, ScalarKind } from '../../cql/cql-type.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import { misfit, toCell } from '../../sources/local/cells.ts';
import type { Doubt } from '../../sources/local/local-table.ts';
import { NOT_FINITE, SCALARS } from '../../sources/local/scalars.ts';
import { Digits, stringifyJson } from '../json-values.ts';
import type { ReadOptions } from '../options.ts';
import { type Habits, NULL_WORD } from '../row-file.ts';
import { looksLikeSerial, LOST_FORMAT } from '../sheet-limits.ts';
import { looksRounded } from '../values/numbers.ts';
import { ROUNDED, ValueParser } from '../values/value-parser.ts';
import { ROUNDED_IN_SHEET, SheetNumber } from '../workbook/sheet-number.ts';
import { type Reading, requestForm, roundingDoubt } from './build-table.ts';
import { bare, LOOKS, type Origin, TypeInferrer } from './type-inference.ts';

export interface Surroundings {
  readonly options: ReadOptions;
  readonly habits: Habits;
  /** Where the row that is being read stands, as `line 7`. */
  readonly place: () => string;
}

/** In order of preference, with what a text must look like beyond being valid. `double` stands for any number. */
const TRIED: readonly (readonly [ScalarKind, RegExp])[] = [
  ['boolean', /^(true|false)$/i],
  ['inet', new RegExp(`(?=[\\da-fA-F]*[.:])${LOOKS.inet.source}`)],
  // Not `007`, `+1555` or `12E3`, which are codes.
  ['double', /^(?![-−]?0\d|\+\d+$|\d{2,}e\d|\de\d+$)[-+−]?(\.?\d|nan$|inf(inity)?$)/i],
  ['timeuuid', /^\{?\w{8}-/],
  ['uuid', /^\{?\w{8}-/],
  ['date', /^(?![-+]?[\d.]{0,5}$|\d+$)(?!\d{4}-\d\d-\d\d ?[Z+-])[^:]*\d[^:]*$/],
  ['timestamp', /^(?![-+]?\d*\.?\d*$).*\d/],
  ['time', /^\d\d?:/],
  ['blob', LOOKS.blob],
];
const ONLY_IN_CSV: readonly ScalarKind[] = ['boolean'];
/** A number with the sign of its unit or in full-width digits, or a spreadsheet's error in place of one. */
const AMOUNT = /^[(-]?(\p{Sc} ?-?[\d.,]+|[\d.,]+ ?[%\p{Sc}])\)?$|^[０-９．，]+$|^#[A-Z/0]+[!?]$/u;
const LONGEST_TRIED = 400;
/** A type is given up once more values than this, and most of them, do not fit it. */
const MOST_MISFITS = 20;
const RECENT_VALUES = 1024;
const SHOWN_CHARACTERS = 60;

interface Trial {
  readonly type: CqlType;
  readonly look: RegExp;
  readonly spelling: ValueParser;
  /** Some that fit, since most columns repeat a few values. */
  readonly recent: Set<unknown>;
  numbers: TypeInferrer;
  fits: number;
  misfits: number;
  /** Values that no type takes, though they speak for this one. */
  amounts: number;
  nullWords: number;
  /** The first value that does not fit. */
  stray?: { readonly text: string; readonly place: string };
  hasOtherSpelling?: boolean;
  /** Why its values have two readings. */
  doubt?: string;
}

export class FileColumn {
  readonly #field: string;
  readonly #origin: Origin;
  readonly #around: Surroundings;
  /** As the user or the file gives it. */
  readonly #given: CqlType | undefined;
  readonly #shape: TypeInferrer;
  #trials: Trial[];
  #value: unknown;
  #isEmpty = true;
  #holdsOnlyIds = true;
  #rounded: string | undefined;
  /** The first of a sheet's numbers that may have lost digits. */
  #roundedInSheet: string | undefined;
  /** Of a sheet's values, with the first that may be a date's number. */
  readonly #days: { all: number; dates: number; serials: number; first?: string } = { all: 0, dates: 0, serials: 0 };
  #hasFraction = false;
  #isSettled = false;

  constructor(field: string, origin: Origin, around: Surroundings, given?: CqlType) {
    [this.#field, this.#origin, this.#around, this.#given] = [field, origin, around, given];
    this.#shape = new TypeInferrer(origin);
    const tried = origin === 'typed' ? [] : TRIED.filter(([kind]) => origin === 'csv' || !ONLY_IN_CSV.includes(kind));
    this.#trials = given ? [this.#trial(given, /^/)] : tried.map(([kind, look]) => this.#trial({ kind }, look));
  }

  get isEmpty(): boolean {
    return this.#isEmpty;
  }

  /** Describes the value being read. */
  readonly place = (): string => {
    const text = stringifyJson(this.#value);
    const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
    return `${shown} (${this.#around.place()}, column ${quoteName(this.#field)})`;
  };

  observe(value: unknown): void {
    this.#value = value;
    if (value === null) return;
    const text = value instanceof Digits ? value.text : typeof value === 'string' ? value.trim() : undefined;
    if (this.#given) return void this.#attempt(this.#trials[0]!, value);
    if (this.#origin === 'csv' && text === '') return;
    this.#isEmpty = false;
    if (!this.#isSettled && this.#origin !== 'csv') this.#shape.add(value);
    if (value instanceof SheetNumber) this.#observeNumber(value);
    else if (!this.#isSettled && this.#origin !== 'typed') this.#observeId(text ?? '');
    if (this.#around.habits.workbook === 'other') this.#observeDay(text ?? '');
    let hasLost = false;
    for (const trial of this.#trials) {
      this.#try(trial, value, text);
      hasLost ||= trial.misfits > MOST_MISFITS;
    }
    if (hasLost) this.#trials = this.#trials.filter(({ fits, misfits }) => misfits <= Math.max(MOST_MISFITS, fits));
  }

  /** Ends the first reading of all `columns`. Says whether this one needs another, for the digits of its numbers. */
  settle(columns: readonly FileColumn[]): boolean {
    this.#isSettled = true;
    const trial = this.#best;
    if (!trial) return false;
    const others = columns.flatMap((other) => other.#best?.spelling ?? []);
    const { options, habits } = this.#around;
    // Between commas, and beside numbers with a point, `1,2` is as likely to be a list.
    if (!this.#given && habits.delimiter === ',' && !options.decimal && trial.spelling.showsMark('comma')) {
      trial.stray = {
        text: '',
        place: `Column ${quoteName(this.#field)} has commas, unlike the file's other numbers, and that`,
      };
      if (others.some((other) => other.showsMark('point'))) [trial.amounts, trial.fits] = [trial.fits, 0];
      if (trial.amounts > 0) return false;
    }
    try {
      if (!trial.spelling.settle(others) || this.#given || trial.type.kind !== 'double') return false;
    } catch (error) {
      if (this.#given || !(error instanceof RingscanError)) throw error;
      trial.doubt ??= error.message;
      return false;
    }
    trial.numbers = new TypeInferrer('csv');
    this.#trials = [trial];
    return true;
  }

  /** `note` is told of a value that keeps the column from having a type. */
  reading(name: string, note: (text: string) => void): Reading {
    const origin = this.#origin;
    const trial = this.#best;
    if (this.#given) return { name, origin, type: this.#given, respell: (value) => this.#asGiven(trial!, value) };
    const doubt = (use: Doubt['use'], problem: string): Doubt[] => [
      { use, column: name, message: `${problem} To read the column as it is written, give --type ${name}=text.` },
      ...ofText,
    ];
    const isRounded = this.#rounded !== undefined && !this.#around.options.allowRounded;
    const rounding = `Column ${quoteName(name)} is text, since not all of it is numbers, and its fractions would be rounded to match`;
    const ofText: Doubt[] = this.#hasFraction
      ? [{ use: 'rounded', column: name, message: `${rounding}. Cast one side.` }]
      : [];
    const inText = { name, origin, type: { kind: 'text' }, isUntyped: this.#isEmpty, doubts: ofText } as const;
    if (isRounded && this.#holdsOnlyIds) return { ...inText, doubts: doubt('read', `${this.#rounded} ${ROUNDED}.`) };
    // Beside fractions, it is a measurement and no id.
    if (this.#roundedInSheet && !(this.#hasFraction && trial?.type.kind === 'double')) {
      const message = `${this.#roundedInSheet} ${ROUNDED_IN_SHEET}. If it is no id, give --type ${name}=double.`;
      return { ...inText, doubts: [{ use: 'read', column: name, message }] };
    }
    if (trial?.doubt) return { ...inText, doubts: doubt('read', trial.doubt) };

    const isNumber = trial?.type.kind === 'double';
    const shape = origin === 'csv' && isNumber ? trial.numbers : this.#shape;
    const type = trial && !isNumber ? trial.type : shape.type();
    if (type.kind !== 'text') {
      const isInexact =
        type.kind === 'double' && (isRounded || shape.isBeyondExact || this.#roundedInSheet !== undefined);
      const doubts = isInexact && !this.#around.options.allowRounded ? [roundingDoubt(name)] : [];
      const isExact = (value: unknown): value is SheetNumber => type.kind === 'double' && value instanceof SheetNumber;
      const respell = trial && ((value: unknown) => (isExact(value) ? value.exact : this.#spelled(trial, value)));
      return { name, origin, type, respell, isInferred: true, hasOtherSpelling: trial?.hasOtherSpelling, doubts };
    }

    const { all, dates, serials, first } = this.#days;
    if (dates > 0 && first && dates + serials > all / 2)
      return { ...inText, doubts: doubt('read', `${first} ${LOST_FORMAT}.`) };
    const near = this.#trials.find(({ fits, amounts, misfits }) => fits + amounts > misfits);
    if (!near?.stray || near === trial) return inText;
    const problem = `${near.stray.place} makes the whole column text`;
    if (near.misfits + near.amounts === 0)
      return {
        ...inText,
        doubts: doubt('read', `${problem}. If it stands for no value, give --null '${near.stray.text}'.`),
      };
    // No date that a query gives would equal these as text.
    if (near.hasOtherSpelling) return { ...inText, doubts: doubt('read', `${problem}.`) };
    if (!/^\+?\d+$/.test(near.stray.text)) note(`${problem}.`);
    const isCode = near.type.kind !== 'double' ? /uuid|inet|blob|boolean/.test(near.type.kind) : this.#holdsOnlyIds;
    return isCode
      ? inText
      : { ...inText, doubts: doubt('computed', `${problem}, which the query would sort or add up.`) };
  }

  /** The first type that holds every value. */
  get #best(): Trial | undefined {
    if (this.#given) return this.#trials[0];
    return this.#trials.find(
      ({ fits, misfits, amounts, nullWords }) => fits > 0 && misfits + amounts + nullWords === 0,
    );
  }

  #trial(type: CqlType, look: RegExp): Trial {
    const { options, habits } = this.#around;
    const spelling = new ValueParser(options, habits, () => this.place(), true);
    return {
      type,
      look,
      spelling,
      recent: new Set(),
      numbers: new TypeInferrer('csv'),
      fits: 0,
      misfits: 0,
      amounts: 0,
      nullWords: 0,
    };
  }

  #observeNumber({ text, isRounded }: SheetNumber): void {
    if (isRounded && !this.#around.options.allowRounded) this.#roundedInSheet ??= this.place();
    if (!Number.isInteger(Number(text))) [this.#hasFraction, this.#holdsOnlyIds] = [true, false];
  }

  #observeDay(text: string): void {
    const days = this.#days;
    days.all++;
    if (looksLikeSerial(text)) [days.serials, days.first] = [days.serials + 1, days.first ?? this.place()];
    else if (/^\d{1,4}([-/.])\d\d?\1\d{2,4}\b/.test(text)) days.dates++;
  }

  #observeId(text: string): void {
    if (/^[-+]?\d+$/.test(text)) return;
    this.#hasFraction ||= /^[-+]?(\d*\.\d+(e[-+]?\d+)?|\d+e-\d+)$/i.test(text);
    // JavaScript, and so ringscan, writes a double with an exponent from 1e21 on.
    const isRounded = looksRounded(text) && !/e\+(2[1-9]|[3-9]\d)$/.test(text) && !this.#around.habits.exporter;
    if (isRounded) this.#rounded ??= this.place();
    else this.#holdsOnlyIds &&= NULL_WORD.test(text) && !/^nan$/i.test(text);
  }

  #try(trial: Trial, value: unknown, text: string | undefined): void {
    const { type, look } = trial;
    const isNumber = type.kind === 'double';
    if (trial.recent.has(value)) return void trial.fits++;
    if (isNumber && value instanceof SheetNumber) {
      // An exponent makes the column one of doubles.
      const isDouble = value.isComputed || (value.isRounded && this.#roundedInSheet !== undefined);
      trial.numbers.add(isDouble ? new Digits(Number(value.exact).toExponential()) : value);
      return void trial.fits++;
    }
    if (isNumber && this.#origin === 'json') {
      if (value instanceof Digits || (typeof value === 'string' && NOT_FINITE.test(value))) return void trial.fits++;
    } else if (text !== undefined && typeof value === 'string' && text.length <= LONGEST_TRIED && look.test(text)) {
      const spelled = this.#attempt(trial, text);
      if (spelled === AMBIGUOUS) return void trial.fits++;
      if (isNumber ? isNumeral(spelled) : SCALARS[type.kind as ScalarKind](spelled) !== undefined) {
        if (type.kind === 'date' && !/^\d{4}-/.test(text)) trial.hasOtherSpelling = true;
        if (isNumber) trial.numbers.add(new Digits(spelled as string));
        else if (trial.recent.size < RECENT_VALUES) trial.recent.add(value);
        return void trial.fits++;
      }
    }
    if (text !== undefined && NULL_WORD.test(text)) trial.nullWords++;
    else if (isNumber && this.#origin === 'csv' && AMOUNT.test(text!)) trial.amounts++;
    else trial.misfits++;
    trial.stray ??= { text: text ?? '', place: this.place() };
  }

  /** Undefined if the value does not fit. One that has a given type is reported on the second reading, with its line. */
  #attempt(trial: Trial, value: unknown): unknown {
    try {
      return this.#spelled(trial, value);
    } catch (error) {
      if (!(error instanceof RingscanError) || (this.#given && error.code === 'USAGE')) throw error;
      if (error.code !== 'USAGE') return undefined;
      trial.doubt ??= error.message;
      return AMBIGUOUS;
    }
  }

  #spelled({ type, spelling }: Trial, value: unknown): unknown {
    this.#value = value;
    // DSBulk's blobs are base64, but those are not told from text.
    if (type.kind === 'blob' && !this.#given) return (value as string).trim() || null;
    const spelled = spelling.cell(type, value);
    return type.kind === 'double' && typeof spelled === 'string' ? spelled.replace(/^\+/, '') : spelled;
  }

  #asGiven(trial: Trial, value: unknown): unknown {
    const { type } = trial;
    try {
      const spelled = this.#spelled(trial, value);
      if (fits(type, spelled)) return spelled;
    } catch (error) {
      if (!(error instanceof RingscanError) || error.code === 'USAGE') throw error;
      throw new RingscanError(error.code, `${stringifyJson(value).slice(0, SHOWN_CHARACTERS)} ${error.message}`);
    }
    throw misfit(type, bare(value));
  }
}

const AMBIGUOUS = Symbol('ambiguous');
const FORM = requestForm('json');

function isNumeral(text: unknown): boolean {
  return typeof text === 'string' && (/^-?(\d+(\.\d+)?|\.\d+)(e[+-]?\d+)?$/i.test(text) || NOT_FINITE.test(text));
}

export function fits(type: CqlType, value: unknown): boolean {
  try {
    toCell(type, value, FORM);
    return true;
  } catch (error) {
    if (error instanceof RingscanError) return false;
    throw error;
  }
}
