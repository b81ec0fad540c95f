// Prepares the ways in which a job could be spread over several reducers. Whether one is taken is decided later, from
// the size that the partials turn out to have.
import { print } from '../../engine/parser.ts';
import type { Described, Session } from '../../engine/session.ts';
import {
  call,
  cast,
  type Expression,
  type Query,
  relation,
  type Select,
  select,
  STAR,
} from '../../engine/syntax-tree.ts';
import type { Relation } from '../plan.ts';
import { describe, gives, standInForOutput } from './binder.ts';
import { finishingOf } from './finishing.ts';
import type { Cut } from './reduction.ts';

/** A shuffle, with its queries still as trees. */
export interface ShuffleDraft {
  readonly inputs: readonly { readonly standIn: string; readonly query: Query; readonly output: Relation }[];
  readonly sql: string;
  readonly output: Relation;
  /** What stands in the place of the SELECT that it takes over. */
  readonly replacement: Select;
  /** Whether the replacement only gathers the merged rows. */
  readonly isOnlyGathered: boolean;
}

export const MERGED = 'merged';

export function bucketsName(standIn: string): string {
  return standIn.replace('scan', 'buckets');
}

export async function relationFor(session: Session, name: string, sql: string): Promise<Relation | undefined> {
  const columns = await standInForOutput(session, name, sql);
  return columns && { name, columns, written: columns.map((column) => column.name) };
}

/** What hashes alike for equal values, whichever width or scale each worker gave the type. Undefined if nothing does. */
export function hashable(key: Expression, { type }: Described): Expression | undefined {
  if (/^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|HUGEINT)$/.test(String(type))) return cast(key, 'VARCHAR');
  if (/^DECIMAL\(\d+,\d+\)$/.test(String(type))) return call('decimal_text', key);
  return String(type).includes('DECIMAL') ? undefined : key;
}

/** One input of a shuffle: the rows of `rows`, each with the hash of `keys` as a last column. */
export async function hashedInput(
  session: Session,
  standIn: string,
  rows: Select,
  keys: readonly Expression[],
): Promise<ShuffleDraft['inputs'][number] | undefined> {
  const output = await relationFor(session, bucketsName(standIn), await print(session, rows));
  const query = { ...rows, select_list: [...rows.select_list, call('hash', ...keys)] };
  return output && keys.length > 0 ? { standIn, query, output } : undefined;
}

export async function shuffleOfGroups(cut: Cut, standIn: string, session: Session): Promise<ShuffleDraft | undefined> {
  const finishing = finishingOf(cut);
  if (!finishing) return undefined;
  const { from_table } = cut.rest;
  const keys = cut.partial.keys!;
  const types = await describe(session, select(keys, from_table));
  const input = await hashedInput(
    session,
    standIn,
    select([STAR], from_table),
    keys.flatMap((key, at) => hashable(key, types[at]!) ?? []),
  );
  if (!input) return undefined;

  const sql = await print(session, finishing.finish(relation(input.output.name, '')));
  const output = await relationFor(session, MERGED, sql);
  const replacement = finishing.gather(relation(MERGED, ''));
  if (!output || !(await gives(session, replacement, cut.candidate.columns))) return undefined;
  return { inputs: [input], sql, output, replacement, isOnlyGathered: finishing.isOnlyGathered };
}
