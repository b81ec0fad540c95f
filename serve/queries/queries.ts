// Sends each query to whoever can answer it: ringscan if it reads a keyspace's table, and otherwise the catalog.
import { outsideTables } from '../../core/plan/passes/tables/common-tables.ts';
import type { Session } from '../../core/sql/session.ts';
import { onlyCode } from '../../core/sql/sql-text.ts';
import { parse } from '../../core/sql/syntax/parser.ts';
import type { BaseTable, Query } from '../../core/sql/syntax/syntax-tree.ts';
import { respelled, withFreeWordsQuoted } from '../dialect/respell.ts';
import { SqlError, STATES, toSqlError } from '../sql-error.ts';
import type { PreparedStatement } from '../statement.ts';
import { catalogQuery, ReadsServedTable } from './catalog-query.ts';
import { DataQuery } from './data-query.ts';
import type { ClientQuery, Services } from './services.ts';
import { temporaryStatement } from './temporary-statements.ts';

const QUERY = /^\s*(\(|(select|with|values|table|from|pivot|unpivot)\b)/i;
const EXPLAIN = /^\s*explain\b/i;
const WRITE = /^(insert|update|delete|merge|create|drop|alter|truncate|grant|revoke|comment|refresh)$/;
const CATALOG_SCHEMAS = ['pg_catalog', 'information_schema'];
/** What PostgreSQL says of SQL that only DuckDB knows. */
const FOREIGN: readonly string[] = [STATES.syntax, STATES.unknownFunction, STATES.unknownObject];

export async function prepareQuery(
  asked: ClientQuery,
  services: Services,
  signal: AbortSignal,
): Promise<PreparedStatement> {
  const parsing = async (sql: string): Promise<Query> => {
    const query = await parseQuery(sql, services, signal);
    if (query instanceof SqlError) throw query;
    return query;
  };
  const ofTemporary = await temporaryStatement(asked, services, parsing, signal);
  if (ofTemporary) return ofTemporary;

  const code = onlyCode(asked.sql);
  const skipped = EXPLAIN.exec(code)?.[0].length ?? 0;
  if (!QUERY.test(code.slice(skipped))) throw refusal(code);
  const parsed = await parseQuery(asked.sql.slice(skipped), services, signal);

  if (parsed instanceof SqlError) {
    if (skipped > 0 || parsed.state === STATES.readOnly) throw parsed;
    // DuckDB cannot parse all that tools ask of the catalog.
    return catalogQuery(asked, true, services, signal).catch((error: unknown) => {
      const isOfCatalog = /\b(pg_\w+|information_schema)\b/i.test(code);
      throw error instanceof ReadsServedTable || !isOfCatalog ? parsed : error;
    });
  }

  const dataQuery = async (): Promise<PreparedStatement> =>
    (await DataQuery.prepare(asked, parsed, services, signal)).statement(skipped > 0);
  const references = outsideTables(parsed);
  const ofCatalog = references.filter((reference) => isCatalogTable(reference, asked, services));
  if (ofCatalog.length < references.length) {
    if (ofCatalog.length === 0) return dataQuery();
    await services.schema.resolve(
      references.filter((each) => !ofCatalog.includes(each) && !asked.temporaries.find(each)),
      asked.searchPath(),
    );
    throw new ReadsServedTable();
  }
  if (skipped > 0) throw new SqlError(STATES.unsupported, "EXPLAIN takes a query of the keyspaces' tables.");
  const browses = references.length > 0 || /reg(class|namespace)/i.test(code);
  // A long series would hold up the catalog, which cannot be stopped or shared.
  const ofSeries = !browses && /\bfrom\s+generate_series\b/i.test(code) && (await dataQuery().catch(() => undefined));
  if (ofSeries) return ofSeries;
  return catalogQuery(asked, browses, services, signal).catch((error: unknown) => {
    if (browses || !(error instanceof SqlError) || !FOREIGN.includes(error.state)) throw error;
    return dataQuery();
  });
}

async function parseQuery(sql: string, { engine }: Services, signal: AbortSignal): Promise<Query | SqlError> {
  const read = async (session: Session): Promise<Query> => {
    const text = respelled(sql);
    return parse(session, text).catch(async (error: unknown) => {
      const quoted = withFreeWordsQuoted(text);
      if (quoted === text) throw error;
      return parse(session, quoted).catch(() => Promise.reject(error as Error));
    });
  };
  return engine.plan(read, signal).catch(toSqlError);
}

function isCatalogTable(reference: BaseTable, { searchPath, temporaries }: ClientQuery, { schema }: Services): boolean {
  if (temporaries.find(reference)) return false;
  if (reference.schema_name !== '') return CATALOG_SCHEMAS.includes(reference.schema_name);
  if (schema.find(reference, searchPath())) return false;
  return reference.table_name.startsWith('pg_') || searchPath().includes('information_schema');
}

function refusal(code: string): SqlError {
  const word = /\w+/.exec(code)?.[0].toLowerCase() ?? '';
  const name = word.toUpperCase();
  if (/^\s*create\s+(\w+\s+){0,3}temp/i.test(code))
    return new SqlError(
      STATES.unsupported,
      'Write CREATE TEMP TABLE name AS query, or CREATE TEMP VIEW name AS query.',
    );
  if (WRITE.test(word)) return new SqlError(STATES.readOnly, `cannot execute ${name}: this server only reads`);
  if (/^(fetch|move)$/.test(word)) return new SqlError(STATES.unsupported, 'A cursor only moves forward.');
  if (/^(explain|set|show|declare|prepare|execute|listen|notify|lock|do|call|vacuum|analyze|load|describe)$/.test(word))
    return new SqlError(STATES.unsupported, `This form of ${name} is not supported.`);
  return new SqlError(STATES.syntax, `syntax error at or near "${word.slice(0, 60)}"`);
}
