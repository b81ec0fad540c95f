// A file's types were inferred with no query in view, and its reader may have had to leave something open. Here each
// meets the query. A doubt that could change the answer is a refusal, and a column takes the type of what it meets:
//
//   orders.code = f.code     with code text, and 7 in the file   ->   f.code is the text '7', and so is not '007'
//   id IN (SELECT id FROM f) with no row in the file             ->   id IN (SELECT id FROM (SELECT NULL AS id FROM f))
import { RingscanError } from '../../../errors.ts';
import { quoteName } from '../../../names.ts';
import { type LocalTable, respeltAsText, type StoredLocal } from '../../../sources/local/local-table.ts';
import type { StandIn } from '../../../sources/need.ts';
import type { BoundQuery, Cast, CastType } from '../../../sql/bound/binding.ts';
import type { Session } from '../../../sql/session.ts';
import { objectsIn, rewrite } from '../../../sql/syntax/serialized.ts';
import {
  columnRef,
  isA,
  isBaseTable,
  named,
  NULL,
  type Query,
  relation,
  select,
  subquery,
} from '../../../sql/syntax/syntax-tree.ts';
import { ADDRESS, Meanings } from '../../meanings.ts';
import { createEmptyTable, sqlColumnsOf } from '../../stand-in.ts';
import { type Reconciled, reconciled } from '../types/reconcile.ts';
import { Uses } from './column-uses.ts';

/** One reference to a local table. */
export interface Local {
  readonly name: string;
  readonly stored: StoredLocal;
  readonly table: LocalTable;
}

const EXACT = /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|DECIMAL)\b/;
const FLOATING = /^(FLOAT|DOUBLE)$/;
const SPELLED_MANY_WAYS = /^(DATE|TIME|BOOLEAN)/;
/** These take a value of any type, with no cast. */
const PRINTING = /^(format|printf|(\w+_)?to_json|json_(array|object|quote))$/;

/** Makes an empty table for each. The query's other tables must have theirs. */
export async function settleLocalTables(
  session: Session,
  { query: written, locals }: { readonly query: Query; readonly locals: readonly Local[] },
  standIns: readonly StandIn[],
): Promise<{ query: Query; locals: { name: string; stored: StoredLocal }[] }> {
  if (locals.length === 0) return { query: written, locals: [] };
  const uses = new Uses(written, standIns.flatMap(sqlColumnsOf));
  const refuseDoubts = (local: Local, isRetyped: boolean): void => {
    const doubt = hasNoRows(written)
      ? undefined
      : local.table.doubts?.find((each) => uses.dependsOn(each, local, isRetyped));
    if (doubt) throw new RingscanError('USAGE', doubt.message);
  };
  for (const local of locals) refuseDoubts(local, false);

  for (const { name, stored } of locals) await createEmptyTable(session, name, stored.columns);
  let query = written;
  let now = await reconciled(session, query);
  if (locals.some(({ table }) => table.columns.some(({ isUntyped }) => isUntyped))) {
    const untyped = withNulls(written, locals);
    const tried = await reconciled(session, untyped);
    if (isBetter(tried, now)) [query, now] = [untyped, tried];
  }

  const settled = locals.map(({ name, stored }) => ({ name, stored }));
  async function bindWith(at: number, column: number, type: string): Promise<Reconciled> {
    const { name, stored } = settled[at]!;
    await createEmptyTable(session, name, stored.columns.with(column, { ...stored.columns[column]!, type }));
    return reconciled(session, query).finally(() => createEmptyTable(session, name, stored.columns));
  }

  /** An address is text to the binder, unless it is told otherwise. */
  async function crossingsOfAddress(at: number, column: number, type: string): Promise<number> {
    const told = settled.map(({ name, stored }, own) => ({
      name,
      columns: stored.columns.map((each, index) => {
        const isAddress = locals[own]!.table.columns[index]!.type === 'inet';
        return { ...each, meaning: own === at && index === column ? type : isAddress ? ADDRESS : each.type };
      }),
    }));
    const bound = await reconciled(session, await new Meanings(session, standIns, told).told(query));
    if (bound.binding.kind === 'failed') return Infinity;
    const toAddresses = implicitCasts(bound).filter(({ from, to }) => from.name === 'VARCHAR' && to.name === ADDRESS);
    return toAddresses.length + printedTypes(bound).filter(({ name }) => name === ADDRESS).length;
  }

  /** Whether the query would match its values as ringscan spells them, which is not as they were written. */
  async function becomesText(at: number, column: number): Promise<boolean> {
    const [own, { name, type }] = [locals[at]!.table.columns[column]!, settled[at]!.stored.columns[column]!];
    if (!own.isRespelt || !uses.matches || !uses.reads(name)) return false;
    if (own.type === 'inet')
      return (await crossingsOfAddress(at, column, 'VARCHAR')) < (await crossingsOfAddress(at, column, ADDRESS));
    const printed = (each: Reconciled): number => printedTypes(each).filter((from) => isLike(type, from)).length;
    const other = EXACT.test(type) || FLOATING.test(type) ? 'TINYINT' : 'VARCHAR';
    return printed(now) > 0 && printed(await bindWith(at, column, other)) < printed(now);
  }

  const texts = locals.map(() => new Set<number>());
  async function retype(at: number, local: Local): Promise<void> {
    const asText = texts[at]!;
    for (const [column, { name, type }] of local.stored.columns.entries()) {
      if (asText.has(column)) continue;
      const must = await becomesText(at, column);
      // Text has another order than numbers have.
      const can = local.table.part?.textAt.has(column) && (type === 'VARCHAR' || !uses.computes(name, local.name));
      const tried = can && (must || meetsText(now, type)) ? await bindWith(at, column, 'VARCHAR') : undefined;
      if (tried && (isBetter(tried, now) || (must && !isBetter(now, tried)))) {
        settled[at]!.stored = local.table.part!.stored(asText.add(column));
        await createEmptyTable(session, local.name, settled[at]!.stored.columns);
        now = tried;
      } else if (must) throw respeltAsText(name);
    }
    if (asText.size > 0) refuseDoubts(local, true);
  }

  // The binder stops at its first fault, so one table's change may show that an earlier table needs one too.
  for (let isSettled = false; !isSettled;) {
    const before = now;
    for (const [at, local] of locals.entries()) await retype(at, local);
    isSettled = now === before || before.binding.kind === 'bound';
  }

  const clashes = now.binding.kind === 'failed' && /^Cannot compare.*VARCHAR/.test(now.binding.message);
  for (const [at, { stored }] of clashes ? locals.entries() : []) {
    for (const [column, { name, type }] of stored.columns.entries()) {
      if (type !== 'VARCHAR' || !uses.reads(name) || !isBetter(await bindWith(at, column, 'BIGINT'), now)) continue;
      const problem = `The local column ${quoteName(name)} is text, as 007 is, and is compared with a number`;
      const advice = `Give it a type of number, as with --type ${name}=bigint, or cast one side.`;
      throw new RingscanError('INVALID_QUERY', `${problem}. ${advice}`);
    }
  }

  for (const [at, { table }] of now.binding.kind === 'bound' ? locals.entries() : []) {
    for (const [column, { name, type }] of settled[at]!.stored.columns.entries()) {
      const lessens = async (instead: string, counts: (cast: Cast) => boolean): Promise<boolean> => {
        const before = implicitCasts(now).filter(counts).length;
        if (before === 0 || !uses.reads(name)) return false;
        return implicitCasts(await bindWith(at, column, instead)).filter(counts).length < before;
      };
      const rounded = table.doubts?.find((doubt) => doubt.use === 'rounded' && doubt.column === name);
      // Text is rounded as it becomes a number, and an exact number as it meets a double.
      const rounds = ({ from, to }: Cast): boolean =>
        type === 'VARCHAR'
          ? from.name === type && EXACT.test(to.name)
          : EXACT.test(from.name) && FLOATING.test(to.name);
      if (rounded && (await lessens('TINYINT', rounds))) throw new RingscanError('USAGE', rounded.message);
      const isNumber = EXACT.test(type) || FLOATING.test(type);
      const isOwnText = (cast: Cast): boolean =>
        settled[at]!.stored.columns.some((each) => each.type === 'VARCHAR' && each.name === cast.column);
      const isFromText = (cast: Cast): boolean =>
        cast.from.name === 'VARCHAR' && type.startsWith(cast.to.name) && !isOwnText(cast);
      if ((isNumber || SPELLED_MANY_WAYS.test(type)) && (await lessens('VARCHAR', isFromText))) {
        const problem = isNumber
          ? "holds numbers and is compared with text, so 7 would also match '007'"
          : `is a ${type} and is compared with text, so it would match each way to spell its values`;
        throw new RingscanError(
          'INVALID_QUERY',
          `The local column ${quoteName(name)} ${problem}. Give it the type text, as with --type ${name}=text, or cast the other side.`,
        );
      }
    }
  }
  return { query, locals: settled };
}

/** Those of values that the query does not spell out. A query that does not bind has none. */
function implicitCasts({ query, binding }: Reconciled): BoundQuery['casts'] {
  if (binding.kind === 'failed') return [];
  const written = new Set<unknown>(
    objectsIn(query)
      .filter(isA('CAST'))
      .map((each) => each.query_location),
  );
  return binding.casts.filter(
    ({ location, isOfConstant, isOfCast }) =>
      !isOfConstant && (isOfCast || location === undefined || !written.has(location)),
  );
}

/** The types of all the values that the query turns into text, also within lists and structs. */
function printedTypes({ binding }: Reconciled): CastType[] {
  if (binding.kind === 'failed') return [];
  const within = (type: CastType): CastType[] => [
    type,
    ...(type.element ? [type.element] : type.fields.map((field) => field.type)).flatMap(within),
  ];
  const casts = binding.casts.filter(({ to }) => within(to).some(({ name }) => name === 'VARCHAR' || name === 'JSON'));
  const inputs = binding.calls.filter(({ name }) => PRINTING.test(name)).flatMap((call) => call.inputs());
  return [...casts.map(({ from }) => from), ...inputs.map(({ own }) => own)].flatMap(within);
}

function meetsText(now: Reconciled, type: string): boolean {
  if (now.binding.kind === 'failed') return now.binding.message.includes('VARCHAR');
  return implicitCasts(now).some(({ from, to }) => from.name === 'VARCHAR' && isLike(type, to));
}

function isLike(type: string, { name }: CastType): boolean {
  return type.startsWith(name) || (name === 'timeuuid' && type.includes(name));
}

/** Whether it converts less text, or gets past the comparison at which the other failed. */
function isBetter(tried: Reconciled, now: Reconciled): boolean {
  const texts = (each: Reconciled): number => implicitCasts(each).filter(({ from }) => from.name === 'VARCHAR').length;
  if (now.binding.kind === 'bound') return tried.binding.kind === 'bound' && texts(tried) < texts(now);
  if (tried.binding.kind === 'bound') return true;
  return tried.binding.message.startsWith('Cannot compare') && tried.binding.location > now.binding.location;
}

/** The binder lets a bare NULL be of any type. */
function withNulls(query: Query, locals: readonly Local[]): Query {
  return rewrite(query, (node) => {
    const local =
      isBaseTable(node) && node.schema_name === 'main' && locals.find(({ name }) => name === node.table_name);
    if (!local || !local.table.columns.some(({ isUntyped }) => isUntyped)) return undefined;
    const list = local.table.columns.map(({ name, isUntyped }) => (isUntyped ? named(NULL, name) : columnRef(name)));
    const { alias, sample, column_name_alias } = node;
    return { ...subquery(select(list, relation(local.name, '')), alias), sample, column_name_alias };
  });
}

/** Such a query asks only for the names and types, as DESCRIBE does. */
function hasNoRows({ modifiers }: Query): boolean {
  return modifiers.some(
    (each) => each.type === 'LIMIT_MODIFIER' && each.limit?.class === 'CONSTANT' && each.limit.value.value === 0,
  );
}
