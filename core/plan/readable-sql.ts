// A query as people know it, for lists of jobs and for manifests. It is never run, and holds no bound value.
import { quoteName } from '../names.ts';
import { onlyCode } from '../sql/sql-text.ts';
import type { Referent, Statement } from './request.ts';

/** How a Frame names its table, and what it calls that. */
const OF_A_FRAME = /\b(source_\d+) AS (#+)/g;

/**
 * A Frame's tables stand in place of the names that it gave them, so `FROM source_1 AS "orders"` reads
 * `FROM shop.orders`. Any other name that stands for a table or a query is explained in a comment at the end.
 */
export function readableSql({ sql: given, sources = {} }: Statement): string {
  const others = new Map(Object.entries(sources));
  if (others.size === 0) return given;
  const sql = others.has('source_1') ? withoutGuards(given) : given;
  const code = onlyCode(sql);
  const readable = [...code.matchAll(OF_A_FRAME)].reduceRight((text, { 0: match, 1: name, 2: mask, index }) => {
    const source = others.get(name!);
    if (!source) return text;
    others.delete(name!);
    const end = index + match.length;
    const [spelled, alias] = [spell(source), sql.slice(end - mask!.length, end)];
    const isOwnName = quoteName(spelled.split('.').at(-1)!) === alias;
    return text.slice(0, index) + (isOwnName ? spelled : `${spelled} AS ${alias}`) + text.slice(end);
  }, sql);

  const words = new Set(sql.toLowerCase().match(/[\p{L}\p{N}_]+/gu));
  const comments = [...others]
    .filter(([name, source]) => words.has(name.toLowerCase()) && ('table' in source || 'sql' in source))
    .map(([name, source]) => `-- ${name} is ${spell(source).replace(/\s+/g, ' ')}`);
  return [readable, ...comments].join('\n');
}

/** A Frame ends each of its user's expressions with a line break, in case that ends in a comment. */
function withoutGuards(sql: string): string {
  const code = onlyCode(sql);
  const followsComment = (at: number): boolean => sql.slice(sql.lastIndexOf('\n', at - 1) + 1, at).includes('--');
  return sql.replace(/\n(?=\))/g, (end, at: number) => (code[at] === end && !followsComment(at) ? '' : end));
}

function spell(source: Referent): string {
  if ('sql' in source) return `(${readableSql(source).replace(/--.*$/, '$&\n')})`;
  if ('job' in source) return `result_of_job('${source.job}')`;
  if ('diff' in source) return `diff(${source.diff.source?.table ?? 'NULL'}, ${source.diff.target.table})`;
  if ('columns' in source) return 'local_rows';
  const where = [source.where ?? []].flat();
  return where.length > 0 ? `(FROM ${source.table} WHERE ${where.join(' AND ')})` : source.table;
}
