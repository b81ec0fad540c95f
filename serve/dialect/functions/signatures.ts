// PostgreSQL's functions and operators that ringscan can give, by their signatures, and how a call chooses among them.
import { convert, widens } from '../values/casts.ts';
import type { Context } from '../values/context.ts';
import { engineTypeOf } from '../values/engine-types.ts';
import { nullOf } from '../values/literals.ts';
import { filled, MOMENTS, NUMBERS, refuse, type Type, type Value } from '../values/value.ts';

/** A template for `filled`, or what makes the SQL. Its operands have the signature's types, and none is a null constant. */
export type Rule = string | Making;
export type Making = (operands: Value[], context: Context) => string | Value;

/** By signatures such as `left(text, int4) text`. Several names or types may stand in one place, with `|` between. */
export type Rules = Readonly<Record<string, Rule>>;

/** For what takes any number or any types of operands, by name. Undefined leaves the call to the signatures. */
export type OpenRules = Readonly<Record<string, (operands: Value[], context: Context) => Value | undefined>>;

interface Signature {
  readonly operands: readonly Type[];
  readonly result: Type;
  readonly rule: Rule;
}

const PREFERRED = ['float8', 'text', 'timestamptz', 'interval', 'bool'];

export class Signatures {
  readonly #byName = new Map<string, Signature[]>();

  /** A result of `same` has the type of the first operand, and so has any other operand that is `same`. */
  constructor(...all: Rules[]) {
    for (const [written, rule] of all.flatMap((rules) => Object.entries(rules))) {
      const [, names, list, result] = /^(.+?)\((.*)\) (\S+)$/.exec(written)!;
      let choices: string[][] = [[]];
      for (const place of list!.split(', ').filter(Boolean))
        choices = choices.flatMap((before) =>
          place.split('|').map((each) => [...before, each === 'same' ? before[0]! : each]),
        );
      for (const name of names!.split(' ')) {
        const signatures = choices.map((each) => ({
          operands: each.map(typeNamed),
          result: typeNamed(result === 'same' ? each[0]! : result!),
          rule,
        }));
        this.#byName.set(name, [...(this.#byName.get(name) ?? []), ...signatures]);
      }
    }
  }

  /** Undefined if no signature fits. */
  call(name: string, given: readonly Value[], context: Context): Value | undefined {
    const signature = choose(
      this.#byName.get(name) ?? [],
      given.map(({ type }) => type),
      !/^\w/.test(name),
    );
    if (!signature) return undefined;
    const { rule, result } = signature;
    const operands = given.map((value, at) => convert(value, signature.operands[at]!, context));
    if (operands.some(({ constant }) => constant === null)) return nullOf(result);
    if (
      name !== 'isfinite' &&
      operands.some(({ type, constant }) => MOMENTS.includes(type.name) && constant?.endsWith('infinity'))
    )
      refuse(`${name} of an infinite time`);
    const made = typeof rule === 'string' ? filled(rule, ...operands.map(({ sql }) => sql)) : rule(operands, context);
    if (typeof made !== 'string') return made;
    // The engine's functions give wider integers than PostgreSQL's.
    return {
      sql:
        result.name.startsWith('int') && result.name !== 'interval' ? `CAST(${made} AS ${engineTypeOf(result)})` : made,
      type: result,
    };
  }
}

function typeNamed(written: string): Type {
  return { name: written.replace('[]', '') as Type['name'], isArray: written.endsWith('[]') || undefined };
}

/** By the steps of PostgreSQL's own choice. So a function that is listed at all must be listed with each type that it could prefer. */
function choose(all: readonly Signature[], types: readonly Type[], isOperator: boolean): Signature | undefined {
  let fitting = all.filter(
    ({ operands }) => operands.length === types.length && types.every((type, at) => widens(type, operands[at]!)),
  );
  const keepBest = (counts: (wanted: Type, given: Type) => boolean): void => {
    const scores = fitting.map(({ operands }) => operands.filter((wanted, at) => counts(wanted, types[at]!)).length);
    fitting = fitting.filter((_, at) => scores[at] === Math.max(...scores));
  };
  const known = types.find(({ name }) => name !== 'unknown');
  const alike = fitting.find(({ operands }) =>
    operands.every(({ name }, at) => name === (types[at]!.name === 'unknown' ? known : types[at])?.name),
  );
  if (isOperator && alike) return alike;
  keepBest((wanted, given) => wanted.name === given.name);
  keepBest(
    (wanted, given) => given.name !== 'unknown' && (wanted.name === given.name || PREFERRED.includes(wanted.name)),
  );
  keepBest((wanted, given) => given.name === 'unknown' && wanted.name === 'text');
  const kinds = (at: number): number => new Set(fitting.map(({ operands }) => kindOf(operands[at]!))).size;
  if (types.some(({ name }, at) => name === 'unknown' && kinds(at) > 1)) return undefined;
  keepBest((wanted, given) => given.name === 'unknown' && PREFERRED.includes(wanted.name));
  return fitting[0];
}

function kindOf({ name }: Type): string {
  return NUMBERS.includes(name) ? 'number' : MOMENTS.includes(name) || name === 'time' ? 'moment' : name;
}
