import { isBadRequest, RingscanError } from '../../core/errors.ts';
import { outsideTables } from '../../core/plan/passes/tables/common-tables.ts';
import { objectsIn } from '../../core/sql/syntax/serialized.ts';
import { isA, type Query } from '../../core/sql/syntax/syntax-tree.ts';
import { resultNames } from '../dialect/column-names.ts';
import { expectedTypes } from '../dialect/expected-types.ts';
import type { Argument } from '../dialect/parameters.ts';
import { translate } from '../dialect/translate.ts';
import type { Job } from '../jobs/gathering.ts';
import { SqlError, STATES } from '../sql-error.ts';
import type { PreparedStatement, Rows } from '../statement.ts';
import { ChunkRows, type Row } from '../types/cells.ts';
import { isUntyped, oidOf, oidOfColumn } from '../types/postgres-types.ts';
import type { ClientQuery, Services } from './services.ts';

const MOST_PARAMETERS = 65_535;
const PLAN_FIELDS = [{ name: 'QUERY PLAN', type: oidOf('text') }];

/** A query that ringscan answers. It is planned anew for each set of values, since they decide what is pushed. */
export async function dataQuery(
  asked: ClientQuery,
  query: Query,
  isExplained: boolean,
  services: Services,
): Promise<PreparedStatement> {
  const { runner, optionsFor, engine, schema, scheduler } = services;
  const references = outsideTables(query);
  const parameters = await parameterTypes(asked, query, services);

  const requestFor = async (
    values: readonly Argument[],
    signal: AbortSignal,
  ): Promise<Pick<Job, 'request' | 'tables'>> => {
    const options = await optionsFor(asked.pin());
    const tables = await schema.resolve(references, asked.searchPath());
    const sql = await engine.plan((session) => translate(session, query, tables, values), signal);
    return { request: { sql, options }, tables: [...tables.values()] };
  };
  const run = async (values: readonly Argument[], planning: AbortSignal): Promise<Rows> => {
    const job = await requestFor(values, planning);
    const planned = await runner.plan(job.request, planning);
    const types = planned.columns.map(oidOfColumn);
    const written = resultNames(query);
    const names = written?.length === types.length ? written : planned.columns.map(({ name }) => name);
    return {
      fields: types.map((type, at) => ({ name: names[at]!, type })),
      verb: 'SELECT',
      async *batches(signal) {
        for await (const chunk of scheduler.chunks({ ...job, planned, signal, onStats: asked.onStats }))
          yield ChunkRows.of(chunk, types);
      },
    };
  };
  const explain = async (values: readonly Argument[], signal: AbortSignal): Promise<Rows> => {
    const plan = await runner.explain((await requestFor(values, signal)).request);
    return {
      fields: PLAN_FIELDS,
      verb: 'EXPLAIN',
      async *batches() {
        yield plan
          .trimEnd()
          .split('\n')
          .map((line) => [line]);
      },
    };
  };
  const given = (values: Row): Argument[] => values.map((text, at) => ({ type: asked.types[at], text }));

  return {
    parameters,
    bind: (values, signal) => (isExplained ? explain : run)(given(values), signal),
    async describe(signal) {
      if (isExplained) return PLAN_FIELDS;
      const nulls = parameters.map((type) => ({ type, text: null }));
      // A parameter that was taken for text may be something else, as in id + $1.
      const { fields } = await run(nulls, signal).catch((error: unknown) => {
        if (!(error instanceof RingscanError && isBadRequest(error)) || nulls.length === 0) throw error;
        return run(given(parameters.map(() => null)), signal);
      });
      return fields;
    },
  };
}

async function parameterTypes(
  { types, searchPath }: ClientQuery,
  query: Query,
  { schema }: Services,
): Promise<number[]> {
  const tables = await schema.resolve(outsideTables(query), searchPath());
  const uses = objectsIn(query).filter(isA('PARAMETER'));
  const expected = uses.length > 0 ? expectedTypes(query, [...tables.values()]) : undefined;
  const found: (number | undefined)[] = types.map((type) => (isUntyped(type) ? undefined : type));
  for (const use of uses) {
    const number = Number(use.identifier);
    if (!(number >= 1 && number <= MOST_PARAMETERS))
      throw new SqlError(STATES.unknownParameter, `there is no parameter $${use.identifier}`);
    found[number - 1] ||= expected?.get(use);
  }
  return Array.from(found, (type) => type || oidOf('text'));
}
