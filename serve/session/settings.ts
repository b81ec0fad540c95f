// A connection's settings. TimeZone, search_path and statement_timeout are honoured. Any other that would change an
// answer or its spelling takes one value, and the rest are only remembered.
import { foldedName } from '../../core/names.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { UTC, type Zone } from '../zone.ts';
import { zoneOf } from './zone-setting.ts';

/** By name, in lower case. */
export type Values = ReadonlyMap<string, string>;

/** It is replaced and never changed, so it can be kept for a rollback. */
export interface Saved {
  readonly values: Values;
  /** Without what was SET LOCAL. */
  readonly lasting: Values;
}

export interface Defaults {
  readonly values: Readonly<Record<string, string>>;
  /** For each setting that PostgreSQL has, whether a client may change it. */
  readonly known: ReadonlyMap<string, boolean>;
}

const ON = ['on', /^(on|true|yes|1)$/i] as const;
const OFF = ['off', /^(off|false|no|0)$/i] as const;
const PLAIN_LOCALE = ['C', /^(C|POSIX)(\.utf-?8)?$/i] as const;

/** Each with its value, and the ways in which a client may ask for that. */
const FIXED: Readonly<Record<string, readonly [value: string, spellings: RegExp]>> = {
  datestyle: ['ISO, MDY', /^(iso|mdy|us|noneuro(pean)?)(\s*,\s*(iso|mdy|us|noneuro(pean)?))?$/i],
  intervalstyle: ['postgres', /^postgres$/i],
  client_encoding: ['UTF8', /^(utf-?8|unicode|sql_ascii)$/i],
  standard_conforming_strings: ON,
  backslash_quote: ['safe_encoding', /^(safe_encoding|on)$/i],
  array_nulls: ON,
  transform_null_equals: OFF,
  quote_all_identifiers: OFF,
  bytea_output: ['hex', /^hex$/i],
  lc_monetary: PLAIN_LOCALE,
  lc_numeric: PLAIN_LOCALE,
  lc_time: PLAIN_LOCALE,
  timezone_abbreviations: ['Default', /^default$/i],
  default_text_search_config: ['pg_catalog.english', /^(pg_catalog\.)?english$/i],
  xmlbinary: ['base64', /^base64$/i],
  xmloption: ['content', /^content$/i],
  server_encoding: ['UTF8', /^utf8$/i],
  integer_datetimes: ON,
  is_superuser: OFF,
  role: ['none', /^none$/i],
  session_authorization: ['ringscan', /^ringscan$/],
};

/** Drivers still set this, which PostgreSQL takes and does not list. */
const UNLISTED = 'ssl_renegotiation_limit';

/** A client is told of these as they change, under these spellings. */
// prettier-ignore
const REPORTED = [
  'application_name', 'client_encoding', 'DateStyle', 'integer_datetimes', 'IntervalStyle', 'is_superuser',
  'search_path', 'server_encoding', 'server_version', 'standard_conforming_strings', 'TimeZone',
];

const MILLISECONDS: Readonly<Record<string, number>> = {
  '': 1,
  ms: 1,
  s: 1000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;
const MOST_CHARACTERS = 1000;

export class Settings {
  saved: Saved;
  readonly #initial: Values;
  readonly #known: Defaults['known'];
  readonly #most: number;
  readonly #reported = new Map<string, string>();
  #zone = UTC;

  /** Throws if the client asks at startup for what it cannot have. */
  constructor({ values: defaults, known }: Defaults, startup: Values, most: number) {
    [this.#most, this.#known] = [most, known];
    const fixed = Object.entries(FIXED).map(([name, [value]]) => [name, value] as const);
    const own = { application_name: '', statement_timeout: '0', timezone: UTC.name, ...defaults };
    const values = new Map([...fixed, ...Object.entries(own)]);
    this.saved = { values, lasting: values };
    const options = [...(startup.get('options') ?? '').matchAll(/(?:-c\s*|--)([\w.-]+)=((?:\\.|\S)*)/g)];
    const asked = options.map(
      ([, name, value]) => [name!.replaceAll('-', '_'), value!.replace(/\\(.)/g, '$1')] as const,
    );
    // libpq asks for its terminal's encoding, and then goes by the one that it is told.
    for (const [name, value] of [...asked, ...startup])
      if (!/^(user|database|options|client_encoding|_pq_\..*)$/i.test(name)) this.set(name, value);
    this.#initial = this.values;
  }

  get values(): Values {
    return this.saved.values;
  }

  get searchPath(): string[] {
    return (this.values.get('search_path')!.match(/"(?:[^"]|"")*"|[^\s,]+/g) ?? []).map(foldedName);
  }

  get zone(): Zone {
    const name = this.values.get('timezone')!;
    return name === this.#zone.name ? this.#zone : (this.#zone = zoneOf(name));
  }

  /** Zero is none. */
  get timeoutMs(): number {
    return millisecondsOf(this.values.get('statement_timeout')!);
  }

  /** Without a value, to the one at startup. */
  set(written: string, given: string | undefined, isLocal = false): void {
    const name = written.toLowerCase();
    const value = given === undefined ? this.#initial.get(name) : this.#accepted(name, given);
    const changed = (before: Values): Values => {
      const values = new Map(before);
      if (value === undefined) values.delete(name);
      else values.set(name, value);
      return values;
    };
    const { values, lasting } = this.saved;
    this.saved = { values: changed(values), lasting: isLocal ? lasting : changed(lasting) };
  }

  resetAll(): void {
    this.saved = { values: this.#initial, lasting: this.#initial };
  }

  commit(): void {
    this.saved = { ...this.saved, values: this.saved.lasting };
  }

  /** What the client has not been told yet. */
  takeUnreported(): [name: string, value: string][] {
    const all = REPORTED.map((name): [string, string] => [name, this.values.get(name.toLowerCase())!]);
    const changes = all.filter(([name, value]) => this.#reported.get(name) !== value);
    for (const [name, value] of changes) this.#reported.set(name, value);
    return changes;
  }

  /** Gives the value as it is then shown. */
  #accepted(name: string, value: string): string {
    if (name.length + value.length > MOST_CHARACTERS || (this.values.size >= this.#most && !this.values.has(name)))
      throw new SqlError(
        STATES.limitExceeded,
        `A connection can have ${this.#most} settings of ${MOST_CHARACTERS} characters.`,
      );
    if (Object.hasOwn(FIXED, name)) {
      const [only, spellings] = FIXED[name]!;
      if (spellings.test(value.trim())) return only;
      throw new SqlError(STATES.unsupported, `${name} is always ${only} here.`);
    }
    if (this.#known.get(name) === false || name.startsWith('ringscan.'))
      throw new SqlError(STATES.fixedSetting, `parameter "${name}" cannot be changed`);
    if (!this.#known.has(name) && !name.includes('.') && name !== UNLISTED)
      throw new SqlError(STATES.unknownObject, `unrecognized configuration parameter "${name}"`);
    if (name === 'extra_float_digits' && !/^\s*\+?[123]\s*$/.test(value))
      throw new SqlError(
        STATES.unsupported,
        'Floats always have all their digits here, so extra_float_digits is 1 to 3.',
      );
    if (name === 'statement_timeout') millisecondsOf(value);
    return name === 'timezone' ? (this.#zone = zoneOf(value)).name : value;
  }
}

export function displayName(name: string): string {
  return REPORTED.find((each) => each.toLowerCase() === name) ?? name;
}

function millisecondsOf(text: string): number {
  const [, amount, unit = ''] = /^\s*(\d+(?:\.\d+)?)\s*(ms|s|min|h|d|)\s*$/.exec(text) ?? [];
  const milliseconds = Number(amount) * MILLISECONDS[unit]!;
  if (milliseconds <= LONGEST_TIMEOUT_MS) return milliseconds;
  throw new SqlError(STATES.invalidParameter, `statement_timeout cannot be "${text}". Write it as 30s or 5min.`);
}
