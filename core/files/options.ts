import * as z from 'zod';

export const FORMATS = ['csv', 'safe-csv', 'tsv', 'json', 'jsonl', 'parquet', 'xlsx'] as const;
export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export const DECIMAL_MARKS = ['point', 'comma'] as const;
export const EPOCH_UNITS = ['s', 'ms', 'us', 'ns'] as const;
export const DIALECTS = ['csv', 'cqlsh', 'cqlsh-legacy', 'dsbulk'] as const;
export const LINE_CHOICES = ['keep', 'skip'] as const;

export type Dialect = (typeof DIALECTS)[number];
export type Exporter = Exclude<Dialect, 'csv'>;
export type EpochUnit = (typeof EPOCH_UNITS)[number];
export type DateOrder = (typeof DATE_ORDERS)[number];
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** What a file may leave unsaid. Each is named after its flag, and docs/loading.md explains them. */
export interface ReadOptions {
  readonly format?: (typeof FORMATS)[number];
  /** Of a workbook. Default its only one. */
  readonly sheet?: string;
  /** What to do with the rows of a sheet that are hidden, filtered out or struck through. */
  readonly hiddenRows?: (typeof LINE_CHOICES)[number];
  readonly dialect?: Dialect;
  readonly encoding?: string;
  readonly delimiter?: string;
  /** Whether the file has a header. */
  readonly header?: boolean;
  /** The names of the fields, for a file with no header, or with `header`, in place of its own. */
  readonly columns?: readonly string[];
  /** How many lines stand above the table. */
  readonly skipLines?: number;
  /** What to do with a line that could be a row, or else totals or a second header. */
  readonly doubtfulLines?: (typeof LINE_CHOICES)[number];
  readonly null?: string;
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  readonly earliestYear?: number;
  readonly epoch?: EpochUnit;
  /** Takes numbers that look rounded as they stand, and lets timestamps that differ by under a millisecond merge. */
  readonly allowRounded?: boolean;
}

export interface RowsOptions {
  /** CQL types by column name, in place of those that the values suggest. */
  readonly types?: Readonly<Record<string, string>>;
}

export interface FileOptions extends RowsOptions, ReadOptions {}

export const rowsOptionsSchema = z.strictObject({ types: z.record(z.string(), z.string()).optional() });

export const fileOptionsSchema: z.ZodType<FileOptions> = rowsOptionsSchema.extend({
  format: z.enum(FORMATS).optional(),
  sheet: z.string().optional(),
  hiddenRows: z.enum(LINE_CHOICES).optional(),
  dialect: z.enum(DIALECTS).optional(),
  encoding: z.string().optional(),
  delimiter: z.string().optional(),
  header: z.boolean().optional(),
  columns: z.array(z.string()).min(1).optional(),
  skipLines: z.int().min(0).optional(),
  doubtfulLines: z.enum(LINE_CHOICES).optional(),
  null: z.string().optional(),
  decimal: z.enum(DECIMAL_MARKS).optional(),
  dateOrder: z.enum(DATE_ORDERS).optional(),
  earliestYear: z.int().optional(),
  epoch: z.enum(EPOCH_UNITS).optional(),
  allowRounded: z.boolean().optional(),
});

const FLAG =
  /--(no-header|header|sheet|hidden-rows|encoding|delimiter|dialect|columns|skip-lines|doubtful-lines|null|decimal|date-order|earliest-year|epoch|allow-rounded|type)\b/g;
const SPELLED: Readonly<Record<string, string>> = {
  header: 'header: true',
  'no-header': 'header: false',
  'allow-rounded': 'allowRounded: true',
  type: 'types',
};

/** The reader's advice names flags. This rewrites it for the library, which has an option for each. */
export function withOptionNames(message: string): string {
  const camel = (name: string): string => name.replace(/-(.)/, (_, letter: string) => letter.toUpperCase());
  return message.replace(FLAG, (_, name: string, at: number) => {
    const startsSentence = at === 0 || message.startsWith('. ', at - 2);
    return `${startsSentence ? 'The' : 'the'} option ${SPELLED[name] ?? camel(name)}`;
  });
}
