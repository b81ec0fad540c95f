import { RingscanError } from '../errors.ts';
import { digits, type Numeric, parseSerialized, rewrite, stringifySerialized } from './serialized.ts';
import type { Session } from './session.ts';
import { cast, constant, type Expression, isA, named, type Query, type Select, type Statement } from './syntax-tree.ts';

interface Parsed {
  readonly statements?: readonly Statement[];
  readonly error_type?: string;
  readonly error_message?: string;
  readonly position?: string;
}

const EXCERPT_CHARACTERS = 60;

/** Parses exactly one SELECT. */
export async function parse(session: Session, sql: string): Promise<Query> {
  // The parser would take a NUL for the end, and run the part before it.
  if (sql.includes('\0')) throw syntaxError(sql, 'a NUL character', [...sql].indexOf('\0'));
  const [[json]] = (await session.rows('SELECT json_serialize_sql(?::VARCHAR)', [sql])) as [[string]];
  const { statements, error_type, error_message = '', position } = parseSerialized(json) as Parsed;
  if (statements?.length === 1) return statements[0]!.node;
  if (statements?.length === 0) throw new RingscanError('SYNTAX', 'The query is empty. Give one SELECT.');
  if (statements) throw new RingscanError('NOT_ALLOWED', `Give one SELECT at a time, not ${statements.length}.`);
  if (error_message.startsWith('Only SELECT')) {
    const pivot = /\bpivot\b/i.test(sql) ? ' A PIVOT must list its values with IN (...).' : '';
    throw new RingscanError('NOT_ALLOWED', `ringscan only reads: give one SELECT.${pivot}`);
  }
  if (error_type !== 'parser' || position === undefined) throw new RingscanError('SYNTAX', error_message);
  throw syntaxError(sql, error_message.replace(/^syntax error /, ''), Number(position));
}

function syntaxError(sql: string, problem: string, position: number): RingscanError {
  const characters = [...sql];
  const lines = characters.slice(0, position).join('').split('\n');
  const before = [...lines.at(-1)!];
  const shown = before.slice(-EXCERPT_CHARACTERS).join('');
  const after = characters
    .slice(position, position + EXCERPT_CHARACTERS)
    .join('')
    .split(/\r?\n/)[0]!;
  const excerpt = `  ${shown}${after}\n  ${shown.replace(/[^\t]/gu, ' ')}^`;
  return new RingscanError(
    'SYNTAX',
    `Syntax error at line ${lines.length}, column ${before.length + 1}: ${problem}\n${excerpt}`,
  );
}

export async function print(session: Session, node: Query): Promise<string> {
  const json = stringifySerialized({ error: false, statements: [{ node }] }, keepDoubles);
  const [[sql]] = (await session.rows('SELECT json_deserialize_sql(?::JSON)', [json])) as [[string]];
  return sql;
}

/** DuckDB would print 1e0 as 1.0, which is a decimal. */
function keepDoubles(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !isA('CONSTANT')(value)) return value;
  if (value.value.type.id !== 'DOUBLE' || value.value.is_null) return value;
  return named(cast(constant(digits(value.value.value as Numeric)), 'DOUBLE'), value.alias);
}

/** Parses expressions that ringscan wrote itself. */
export async function parseExpressions(session: Session, texts: readonly string[]): Promise<readonly Expression[]> {
  if (texts.length === 0) return [];
  return ((await parse(session, `SELECT ${texts.join(', ')}`)) as Select).select_list;
}

/** Replaces `$1`, `$2` and so on with `values`. */
export function fillTemplate(template: Expression, values: readonly Expression[]): Expression {
  return rewrite(template, (node) =>
    isA('PARAMETER')(node) ? named(values[Number(node.identifier) - 1]!, '') : undefined,
  );
}
