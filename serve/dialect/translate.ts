// Turns a query in PostgreSQL's dialect into one in ringscan's that gives PostgreSQL's answer, or refuses it.
import type { Engine } from '../../core/engine/engine.ts';
import { withAddedFunctions } from '../../core/plan/passes/syntax/added-functions.ts';
import { readFunctions } from '../../core/sql/functions.ts';
import type { Session } from '../../core/sql/session.ts';
import { parse, parseExpressions, print } from '../../core/sql/syntax/parser.ts';
import { rewrite } from '../../core/sql/syntax/serialized.ts';
import { type Expression, isA, named, type Query } from '../../core/sql/syntax/syntax-tree.ts';
import { exactType } from '../../core/sql/types.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { isUntyped, nameOf, oidOf, typeOf } from '../types/postgres-types.ts';
import { Expressions, tooComplex } from './expressions.ts';
import { type Column, NO_SOURCES, type Translation } from './scope.ts';
import { Selects } from './selects.ts';
import { asTold } from './values/casts.ts';
import { oidOfType, typeOfOid } from './values/engine-types.ts';
import { literal, untyped } from './values/literals.ts';
import { asText } from './values/numerics.ts';
import { is, refuse, type Value } from './values/value.ts';

const MOST_PARAMETERS = 65_535;
/** Each question costs another pass over the query. */
const MOST_QUESTIONS = 300;
const MOST_NODES = 2_000_000;
const MOST_PROBES_KEPT = 2000;

type Evaluated = ReturnType<Translation['evaluate']>;

export interface Surroundings extends Pick<Translation, 'zone' | 'functionNames' | 'tableOf'> {
  readonly engine: Engine;
  /** The OIDs that the client gave for the parameters. */
  readonly types: readonly number[];
  /** Without them, the query is only described. */
  readonly values?: readonly (string | null)[];
  /** Set if the rows are kept for other queries, and not sent. */
  readonly isKept?: boolean;
  evaluate(sql: string, texts: readonly (string | null)[]): Promise<Evaluated>;
}

export interface Translated {
  readonly sql: string;
  readonly columns: readonly Column[] | undefined;
  /** The OID of each. */
  readonly parameters: readonly number[];
  /** Set if it holds what PostgreSQL worked out, which may depend on the time, as 'yesterday' does. */
  readonly isOfItsMoment?: boolean;
}

/** A pass stops at what only the engine or the catalog can tell, and starts again once that is known. */
class Question extends Error {
  readonly answer: () => Promise<void>;

  constructor(answer: () => Promise<void>) {
    super();
    this.answer = answer;
  }
}

const probes = new Map<string, string | undefined>();

export function translate(query: Query, surroundings: Surroundings, signal: AbortSignal): Promise<Translated> {
  return surroundings.engine.plan(async (session) => {
    const answers = new Map<string, Evaluated>();
    const { aggregates } = await readFunctions(session);
    if (probes.size > MOST_PROBES_KEPT) probes.clear();
    for (let asked = 0; asked < MOST_QUESTIONS; asked++) {
      try {
        const translated = await pass(query, surroundings, {
          session,
          isAggregate: (name) => aggregates.has(name),
          probe: (sql) => recalled(probes, sql, () => typeOfProbe(session, sql, signal)),
          evaluate: (sql, texts) =>
            recalled(answers, JSON.stringify([sql, texts]), () => surroundings.evaluate(sql, texts)),
        });
        return { ...translated, isOfItsMoment: answers.size > 0 };
      } catch (error) {
        if (!(error instanceof Question)) throw error;
        await error.answer();
      }
    }
    throw new SqlError(
      STATES.limitExceeded,
      'This query has too many constants in unusual spellings. Write dates and times as in ISO 8601.',
    );
  }, signal);
}

function recalled<T>(known: Map<string, T>, key: string, ask: () => Promise<T>): T {
  if (known.has(key)) return known.get(key)!;
  throw new Question(async () => void known.set(key, await ask()));
}

async function typeOfProbe(session: Session, sql: string, signal: AbortSignal): Promise<string | undefined> {
  try {
    const [column, ...more] = await session.describe(
      await print(session, await withAddedFunctions(session, await parse(session, sql))),
    );
    return more.length > 0 ? undefined : exactType(column!.type);
  } catch (error) {
    if (signal.aborted) throw error;
    return undefined;
  }
}

async function pass(
  query: Query,
  { zone, functionNames, tableOf, types, values, isKept }: Surroundings,
  { session, ...answering }: Pick<Translation, 'probe' | 'evaluate' | 'isAggregate'> & { readonly session: Session },
): Promise<Translated> {
  const parameters: (number | undefined)[] = types.map((type) => (isUntyped(type) ? undefined : type));
  const embedded: Expression[] = [];
  const texts = new Map<object, string>();
  const translation: Translation = {
    ...{ zone, functionNames, tableOf, ...answering },
    parameter(identifier) {
      const number = Number(identifier);
      if (!(number >= 1 && number <= MOST_PARAMETERS))
        throw new SqlError(STATES.unknownParameter, `there is no parameter $${identifier}`);
      parameters.length = Math.max(parameters.length, number);
      return { ...argumentOf(values?.[number - 1] ?? null, types[number - 1], translation), parameter: number };
    },
    onTyped({ parameter }, type) {
      if (parameter !== undefined) parameters[parameter - 1] ??= oidOfType(type);
    },
    embed: (node) => `$${embedded.push(node)}`,
    nodeOf(sql, alias = '') {
      const node = { class: 'PARAMETER', type: 'VALUE_PARAMETER', identifier: '', alias } as const;
      texts.set(node, sql);
      return node;
    },
    subquery: (inner, scope, adapt) => selects.translate(inner, scope, adapt),
  };
  const selects: Selects = new Selects(new Expressions(translation), translation);

  // A number with a fixed scale is sent with all its zeros.
  const sent = (value: Value, _: number, mayBeText: boolean): Value => {
    if (is(value, 'record')) refuse('A row as a value', 'Select its fields.');
    const isPadded = is(value, 'numeric') && typeof value.type.digits === 'number' && value.type.digits > 0;
    return is(value, 'unknown') ? asTold(value, translation) : isPadded && mayBeText && !isKept ? asText(value) : value;
  };
  const { node, columns } = selects.translate(query, { ...NO_SOURCES, commonTables: new Map() }, sent);
  const sql = await print(session, await grafted(session, node, texts, embedded));
  return { sql, columns, parameters: Array.from(parameters, (oid) => oid ?? oidOf('text')) };
}

/** Text takes the type of what it meets even if the client calls it text, as the JDBC driver does with any string. */
function argumentOf(text: string | null, oid: number | undefined, translation: Translation): Value {
  const { scalar = '', isArray } = isUntyped(oid) ? { scalar: 'text', isArray: false } : (typeOf(oid) ?? {});
  const isText = /^(text|varchar|bpchar|char|name|inet)$/.test(scalar);
  if (isText) return isArray ? literal(text, { name: 'text', isArray }, translation) : untyped(text);
  const type = typeOfOid(oid!);
  if (!type) throw new SqlError(STATES.unsupported, `A parameter cannot be of the type ${nameOf(oid!)}.`);
  return literal(text, type, translation);
}

/** Parses every expression's SQL at once, and puts each in its place, with the nodes that it embeds. */
async function grafted(
  session: Session,
  query: Query,
  texts: ReadonlyMap<object, string>,
  embedded: readonly Expression[],
): Promise<Query> {
  const distinct = [...new Set(texts.values())];
  const parsed = new Map(
    (await parseExpressions(session, distinct)).map((expression, at) => [distinct[at]!, expression]),
  );
  const done = new Map<object, Expression>();
  const replace = (node: object): object | undefined => {
    if (!isA('PARAMETER')(node)) return undefined;
    const inner =
      (texts.has(node) ? parsed.get(texts.get(node)!) : embedded[Number(node.identifier) - 1]) ??
      refuse('A parameter here');
    return named(done.get(inner) ?? done.set(inner, rewrite(inner, replace)).get(inner)!, node.alias);
  };
  const result = rewrite(query, replace);
  if (sizeOf(result, new Map()) > MOST_NODES) throw tooComplex();
  return result;
}

/** As it would be written out, though it may share its branches. */
function sizeOf(tree: unknown, known: Map<object, number>): number {
  if (typeof tree !== 'object' || tree === null) return 0;
  if (!known.has(tree))
    known.set(
      tree,
      Object.values(tree).reduce((sum: number, each) => sum + sizeOf(each, known), 1),
    );
  return known.get(tree)!;
}
