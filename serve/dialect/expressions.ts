// Types an expression as PostgreSQL does, and gives SQL that has PostgreSQL's value.
import { isDeepStrictEqual } from 'node:util';
import { digits, type Numeric, rewriteChildren } from '../../core/sql/syntax/serialized.ts';
import {
  call,
  type Expression,
  type ExpressionOf,
  isExpression,
  isSelect,
  textOf,
} from '../../core/sql/syntax/syntax-tree.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { callOf } from './calls.ts';
import { slice, subscript } from './functions/arrays.ts';
import { RESPELT_NUMBER } from './respell.ts';
import { fieldOf, findColumn, identityOf, type Scope, type Translation, unknownColumn } from './scope.ts';
import { castOf, typeNamed } from './type-names.ts';
import { asTold, convert, unified } from './values/casts.ts';
import { among, compare, compared, groupable, withAny } from './values/comparisons.ts';
import { partsOf, typeOfEngine } from './values/engine-types.ts';
import { literal, numberOf, untyped, written } from './values/literals.ts';
import { plain } from './values/numerics.ts';
import {
  BOOL,
  describeType,
  elementOf,
  INT4,
  is,
  NUMERIC,
  OPAQUE,
  refuse,
  TEXT,
  type Value,
  VOLATILE,
} from './values/value.ts';

/** Some rules repeat an operand, so a query that nests them could grow without bound. */
const MOST_CHARACTERS = 4 * 1024 * 1024;
const MOST_STEPS = 1_000_000;
const WITHOUT_BRACKETS = /^(current_(date|timestamp)|localtime(stamp)?)$/;
const OF_CONNECTION: Readonly<Record<string, string>> = {
  current_user: 'current_user',
  session_user: 'session_user',
  current_catalog: 'current_catalog',
};

// prettier-ignore
const COMPARISONS: Readonly<Record<string, string>> = {
  COMPARE_EQUAL: '=', COMPARE_NOTEQUAL: '<>', COMPARE_LESSTHAN: '<', COMPARE_GREATERTHAN: '>', COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHANOREQUALTO: '>=', COMPARE_DISTINCT_FROM: 'IS DISTINCT FROM', COMPARE_NOT_DISTINCT_FROM: 'IS NOT DISTINCT FROM',
};

export function tooComplex(): SqlError {
  return new SqlError(
    STATES.limitExceeded,
    'This query nests its expressions too deeply. Compute a part of it in a CTE.',
  );
}

export class Expressions {
  readonly #translation: Translation;
  #steps = 0;

  constructor(translation: Translation) {
    this.#translation = translation;
  }

  readonly translate = (node: Expression, scope: Scope): Value => {
    const value = this.#translate(node, scope);
    // An alias is translated at each use.
    if (value.sql.length > MOST_CHARACTERS || ++this.#steps > MOST_STEPS) throw tooComplex();
    return scope.grouped?.get(identityOf(value)) ?? value;
  };

  condition(node: Expression, scope: Scope): string {
    const value = this.translate(node, scope);
    if (!is(value, 'bool', 'unknown', 'opaque'))
      throw new SqlError(STATES.typeMismatch, `a condition must be type boolean, not type ${describeType(value.type)}`);
    return is(value, 'opaque') ? value.sql : convert(value, BOOL, this.#translation).sql;
  }

  /** For what only ringscan has: the node as it is, but for the expressions in it. */
  passed<T extends object>(node: T, scope: Scope): T {
    return rewriteChildren(node, (child) => {
      if (!isExpression(child)) return undefined;
      if (child.class === 'CONSTANT' || child.class === 'LAMBDA') return child;
      return child.class === 'STAR'
        ? this.passed(child, scope)
        : this.#translation.nodeOf(plain(this.translate(child, scope)).sql, child.alias);
    });
  }

  #translate(node: Expression, scope: Scope): Value {
    const translation = this.#translation;
    const of = (child: Expression): Value => this.translate(child, scope);
    switch (node.class) {
      case 'CONSTANT':
        return constantOf(node, translation);
      case 'PARAMETER':
        return translation.parameter(node.identifier);
      case 'COLUMN_REF':
        return findColumn(node.column_names, scope) ?? this.#withoutBrackets(node.column_names, scope);
      case 'POSITIONAL_REFERENCE':
        return scope.columns[node.index - 1]?.value ?? refuse('This reference by position');
      case 'CAST': {
        const type = typeNamed(node.cast_type);
        // The items of an array take the type that it is cast to.
        if (node.child.type === 'ARRAY_CONSTRUCTOR' && type?.isArray) {
          const items = (node.child as ExpressionOf<'OPERATOR'>).children.map((each) =>
            plain(convert(of(each), elementOf(type), translation)),
          );
          return castOf(node, written(items, elementOf(type)), translation);
        }
        return castOf(node, of(node.child), translation);
      }
      case 'COMPARISON':
        return compare(COMPARISONS[node.type]!, of(node.left), of(node.right), translation);
      case 'BETWEEN': {
        const input = of(node.input);
        const [[first, lower], [second, upper]] = [
          compared('>=', input, of(node.lower), translation),
          compared('<=', input, of(node.upper), translation),
        ];
        const isOne = first === second && !is(input, 'record');
        return {
          sql: isOne ? `(${first} BETWEEN ${lower} AND ${upper})` : `(${first} >= ${lower} AND ${second} <= ${upper})`,
          type: BOOL,
        };
      }
      case 'CONJUNCTION':
        return {
          sql: `(${node.children.map((each) => this.condition(each, scope)).join(node.type === 'CONJUNCTION_AND' ? ' AND ' : ' OR ')})`,
          type: BOOL,
        };
      case 'CASE': {
        // The parser copies the subject of `CASE subject WHEN` into each branch.
        const [subject, copy] = node.case_checks.map(({ when_expr: test }) =>
          test.class === 'COMPARISON' ? test.left : undefined,
        );
        if (subject && copy && isDeepStrictEqual(subject, copy) && VOLATILE.test(of(subject).sql))
          refuse('CASE of a random value', 'Compute it in a subquery.');
        const [otherwise, ...results] = unified(
          [node.else_expr, ...node.case_checks.map(({ then_expr }) => then_expr)].map(of),
          'CASE',
          translation,
        );
        const branches = node.case_checks.map(
          ({ when_expr }, at) => `WHEN ${this.condition(when_expr, scope)} THEN ${results[at]!.sql}`,
        );
        return { sql: `CASE ${branches.join(' ')} ELSE ${otherwise!.sql} END`, type: otherwise!.type };
      }
      case 'OPERATOR':
        return this.#operator(node, scope);
      case 'SUBQUERY':
        return this.#subquery(node, scope);
      case 'COLLATE':
        return /^"?(c|posix|ucs_basic|default)"?$/i.test(node.collation.replace('pg_catalog.', ''))
          ? of(node.child)
          : refuse(`The collation ${node.collation}`);
      case 'FUNCTION':
        return this.#special(node, scope) ?? callOf(node, scope, this.translate, translation);
      case 'WINDOW':
        return callOf(node, scope, this.translate, translation);
      default:
        return { sql: translation.embed(this.passed(node, scope)), type: OPAQUE };
    }
  }

  #withoutBrackets(names: readonly string[], scope: Scope): Value {
    const name = names.join('.');
    if (WITHOUT_BRACKETS.test(name)) return this.translate(call(name), scope);
    if (!Object.hasOwn(OF_CONNECTION, name)) throw unknownColumn(names, scope);
    return literal(this.#translation.evaluate(OF_CONNECTION[name]!, []).text, TEXT, this.#translation);
  }

  /** What the parser or `respelled` makes a call of. */
  #special({ function_name: name, children }: ExpressionOf<'FUNCTION'>, scope: Scope): Value | undefined {
    const [first] = children;
    const isNumber = (node?: Expression): node is ExpressionOf<'FUNCTION'> =>
      node?.class === 'FUNCTION' && node.function_name === RESPELT_NUMBER;
    if (name === RESPELT_NUMBER) return numberOf(textOf(first!) ?? '');
    if (name === '-' && children.length === 1 && isNumber(first)) return numberOf(`-${textOf(first.children[0]!)}`);
    if (name === 'list_value' && !first) return { ...untyped('{}'), sql: '[]' };
    if (name !== 'row') return undefined;
    const items = children.map((each) => this.translate(each, scope));
    return { sql: `row(${items.map((each) => plain(each).sql).join(', ')})`, type: { name: 'record' }, items };
  }

  #operator(node: ExpressionOf<'OPERATOR'>, scope: Scope): Value {
    const translation = this.#translation;
    if (node.type === 'OPERATOR_NOT') return { sql: `(NOT ${this.condition(node.children[0]!, scope)})`, type: BOOL };
    // That is how the parser leaves out a bound of a slice.
    const isOmitted = (child: Expression): boolean => child.class === 'CONSTANT' && child.value.type.id === 'LIST';
    const all = node.children.map((child) => (isOmitted(child) ? undefined : this.translate(child, scope)));
    const values = all.filter((each) => each !== undefined);
    const [first, second] = values as [Value, Value];
    switch (node.type) {
      case 'OPERATOR_IS_NULL':
      case 'OPERATOR_IS_NOT_NULL': {
        // A row is null if all of its fields are, and not null if none is.
        const tests = (is(first, 'record') ? (first.items ?? values) : values).map(
          ({ sql }) => `${sql} ${node.type.slice('OPERATOR_'.length).replaceAll('_', ' ')}`,
        );
        return { sql: `(${tests.join(' AND ')})`, type: BOOL };
      }
      case 'COMPARE_IN':
      case 'COMPARE_NOT_IN':
        return among(node.type === 'COMPARE_IN' ? 'IN' : 'NOT IN', first, values.slice(1), translation);
      case 'OPERATOR_COALESCE': {
        const choices = unified(values, 'COALESCE', translation);
        return { sql: `coalesce(${choices.map(({ sql }) => sql).join(', ')})`, type: choices[0]!.type };
      }
      case 'GROUPING_FUNCTION':
        return {
          sql: `CAST(grouping(${values.map((each) => groupable(each).sql).join(', ')}) AS INTEGER)`,
          type: INT4,
        };
      case 'ARRAY_CONSTRUCTOR': {
        const items = unified(values.map(plain), 'ARRAY', translation);
        if (!items[0] || items[0].type.isArray || is(items[0], 'opaque', 'record', 'jsonb'))
          refuse('An array that is empty and not cast, or that holds arrays or JSON,');
        return written(items, items[0].type);
      }
      case 'STRUCT_EXTRACT':
        return fieldOf(first, second.constant!);
      case 'ARRAY_EXTRACT':
        if (first.type.isArray) return subscript(first, second, translation);
        if (is(first, 'json', 'jsonb') && !first.type.own) return this.translate(call('->', ...node.children), scope);
        return partOf(first, second);
      case 'ARRAY_SLICE':
        if (first.type.isArray && all.length === 3) return slice(first, all.slice(1), translation);
    }
    const keepsType = node.type === 'OPERATOR_TRY' || (node.type === 'ARRAY_SLICE' && is(first, 'text'));
    return {
      sql: translation.embed({ ...this.passed(node, scope), alias: '' }),
      type: keepsType ? plain(first).type : OPAQUE,
    };
  }

  #subquery(node: ExpressionOf<'SUBQUERY'>, scope: Scope): Value {
    const translation = this.#translation;
    const embedded = (
      adapt: (value: Value, at: number) => Value,
      child?: () => string,
    ): [string, Value['type'] | undefined] => {
      const { node: query, columns } = translation.subquery(node.subquery.node, scope, adapt);
      const sql = translation.embed({
        ...node,
        alias: '',
        subquery: { node: query },
        child: child ? translation.nodeOf(child()) : null,
      });
      return [sql, columns?.[0]?.type];
    };
    if (!node.child) {
      const [sql, type = OPAQUE] = embedded((value) => (is(value, 'unknown') ? asTold(value, translation) : value));
      if (node.subquery_type !== 'SCALAR') return { sql, type: BOOL };
      // Its one row is converted once, and not for each row that meets it.
      return {
        sql,
        type,
        forms: type.digits === 'text' ? { plain: `(SELECT ${plain({ sql, type }).sql})` } : undefined,
      };
    }

    const [operator, subject, array] = [
      COMPARISONS[node.comparison_type!]!,
      this.translate(node.child, scope),
      arrayOfAny(node),
    ];
    if (array) return withAny(operator, subject, this.translate(array, scope), translation);
    const parts = is(subject, 'record') ? subject.items! : [subject];
    const lefts = parts.map((part) => plain(part).sql);
    const adapt = (value: Value, at: number): Value => {
      const [left, right] = compared(
        operator,
        parts[at] ?? subject,
        is(value, 'unknown') ? asTold(value, translation) : value,
        translation,
      );
      lefts[at] = left;
      return { sql: right, type: OPAQUE };
    };
    return {
      sql: embedded(adapt, () => (is(subject, 'record') ? `row(${lefts.join(', ')})` : lefts[0]!))[0],
      type: BOOL,
    };
  }
}

function constantOf({ value: { type, is_null, value } }: ExpressionOf<'CONSTANT'>, translation: Translation): Value {
  if (is_null || type.id === 'VARCHAR') return untyped(is_null ? null : (value as string));
  if (type.id === 'BOOLEAN') return literal(String(value), BOOL, translation);
  if (!/^(INTEGER|BIGINT|DECIMAL)$/.test(type.id)) return refuse(`A constant of the type ${type.id.toLowerCase()}`);
  const scale = (type as { type_info?: { scale: number } }).type_info?.scale;
  return scale === undefined
    ? numberOf(digits(value as Numeric))
    : literal(`${digits(value as Numeric)}e-${scale}`, NUMERIC, translation);
}

/** Of a map, a user type, a tuple or a list of those. In ringscan it keeps its own type. */
function partOf(whole: Value, key: Value): Value {
  const parts = whole.type.own === undefined ? undefined : partsOf(whole.type.own);
  if (parts?.kind === 'struct' && is(key, 'unknown') && key.constant) return fieldOf(whole, key.constant);
  const spelling = parts?.kind === 'map' ? parts.value : parts?.kind === 'list' ? parts.element : undefined;
  return {
    sql: `(${whole.sql})[${plain(key).sql}]`,
    type: spelling ? typeOfEngine(spelling) : is(whole, 'text') ? TEXT : OPAQUE,
  };
}

/** The array in `x = ANY (array)`, which is parsed as a subquery that unnests it, and has no place in the text. */
function arrayOfAny({ subquery: { node } }: ExpressionOf<'SUBQUERY'>): Expression | undefined {
  const [item] = isSelect(node) ? node.select_list : [];
  const isMade =
    item?.class === 'FUNCTION' && item.function_name === 'unnest' && typeof item.query_location !== 'number';
  return isMade ? item.children[0] : undefined;
}
