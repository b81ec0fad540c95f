// An expression as PostgreSQL types it, with the SQL that gives its value in ringscan.
import { quoteText } from '../../../core/sql/literals.ts';
import { SqlError, STATES } from '../../sql-error.ts';
import type { Scalar } from '../../types/postgres-types.ts';

/**
 * How a numeric is held. A number is the digits that PostgreSQL shows after its point. A `stored` one shows no trailing
 * zeros. Of an `unsure` one only the value is known. A `text` one is held as PostgreSQL's text, since a quotient has
 * another scale in each row.
 */
export type Digits = number | 'stored' | 'unsure' | 'text';

export interface Type {
  /** An `unknown` literal takes the type of what it meets. Only the planner knows the type of an `opaque` value. */
  readonly name: Scalar | 'unknown' | 'record' | 'opaque';
  readonly isArray?: boolean;
  readonly digits?: Digits;
  /** The engine's type of it or of its elements, where that is one which PostgreSQL lacks, as a map or a timeuuid is. */
  readonly own?: string;
}

export interface Value {
  readonly sql: string;
  readonly type: Type;
  /** Set for a literal or a parameter: PostgreSQL's text of it. */
  readonly constant?: string | null;
  readonly parameter?: number;
  /** Of a row or an array that is written out. */
  readonly items?: readonly Value[];
  /** Other SQL for it, which some callers need or can compute faster. */
  readonly forms?: Forms;
}

export interface Forms {
  /** Of a numeric: its text with the scale that PostgreSQL gives it, and a cheaper one that does for a quotient. */
  readonly shown?: string;
  readonly text?: string;
  /** Of seconds since 1970: the same in microseconds. */
  readonly micros?: string;
  readonly floor?: string;
  /** Of a numeric that is text: the same as one of the engine's decimals. */
  readonly plain?: string;
  readonly float?: string;
  /** Of a part of a JSON document. */
  readonly path?: { readonly document: Value; readonly keys: readonly Value[] };
}

export const BOOL: Type = { name: 'bool' };
export const INT4: Type = { name: 'int4' };
export const INT8: Type = { name: 'int8' };
export const FLOAT8: Type = { name: 'float8' };
export const NUMERIC: Type = { name: 'numeric' };
export const TEXT: Type = { name: 'text' };
export const UNKNOWN: Type = { name: 'unknown' };
export const OPAQUE: Type = { name: 'opaque' };

/** Each converts by itself to those after it. */
export const NUMBERS: readonly Type['name'][] = ['int2', 'int4', 'int8', 'numeric', 'float4', 'float8'];
export const MOMENTS: readonly Type['name'][] = ['date', 'timestamp', 'timestamptz'];

/** An operand that is longer than this is computed once, and not written out at each use. */
const MOST_REPEATED = 300;
/** What gives another value each time. */
export const VOLATILE = /\b(random|gen_random_uuid|uuid(v\d)?)"?\(/;
/** Or a subquery, a call to JavaScript, or what gives more rows. */
const UNREPEATABLE = new RegExp(String.raw`${VOLATILE.source}|\$\d|\b(unnest|postgres_compute)\(`);

let sharingDepth = 0;

export function is({ type }: Value, ...names: Type['name'][]): boolean {
  return !type.isArray && names.includes(type.name);
}

export function isInteger(value: Value): boolean {
  return is(value, 'int2', 'int4', 'int8');
}

export function elementOf(type: Type): Type {
  return { ...type, isArray: undefined };
}

export function arrayOf(type: Type): Type {
  return { ...type, isArray: true };
}

export function describeType({ name, isArray }: Type): string {
  return (name === 'opaque' ? 'a type that is not known here' : name) + (isArray ? '[]' : '');
}

/** ringscan has no way to give this that is known to agree with PostgreSQL's. */
export class Refusal extends SqlError {
  constructor(message: string) {
    super(STATES.unsupported, message);
  }
}

export function refuse(what: string, advice = ''): never {
  throw new Refusal(`${what} is not supported, since ringscan might not give PostgreSQL's answer. ${advice}`.trim());
}

export function constantOf({ constant }: Value, what: string): string {
  return constant ?? refuse(`${what} that is not a constant`);
}

/** Lets `body` use each operand any number of times. It must use no other expression of the query. */
export function shared(operands: readonly string[], body: (...operands: string[]) => string): string {
  if (operands.every((sql) => sql.length <= MOST_REPEATED && !UNREPEATABLE.test(sql))) return body(...operands);
  const name = `"#${++sharingDepth}"`;
  try {
    const [packed, names] =
      operands.length === 1
        ? [operands[0], [name]]
        : [`row(${operands.join(', ')})`, operands.map((_, at) => `${name}[${at + 1}]`)];
    return `list_transform([${packed}], lambda ${name}: ${body(...names)})[1]`;
  } finally {
    sharingDepth--;
  }
}

/** In a template, `@1` is the first operand. */
export function filled(template: string, ...operands: string[]): string {
  const fill = (...names: string[]): string =>
    template.replace(/'(?:[^']|'')*'|@(\d)/g, (text, number?: string) => (number ? names[Number(number) - 1]! : text));
  const uses = template.replace(/'(?:[^']|'')*'/g, '').match(/@\d/g) ?? [];
  const isPlain = new Set(uses).size === uses.length && !template.includes('lambda ');
  return `(${isPlain ? fill(...operands) : shared(operands, fill)})`;
}

/** In a template: its second operand, to divide the first by. */
export const DIVISOR = unless('@2 = 0 AND @1 IS NOT NULL', 'divisionByZero', 'division by zero', '@2');

/** `sql`, or an error for each row where `condition` holds. */
export function unless(condition: string, state: keyof typeof STATES, message: string, sql: string): string {
  return `postgres_unless(${condition}, ${quoteText(`${STATES[state]} ${message}`)}, ${sql})`;
}
