// Behaviours that make Cassandra pass for another service, as far as that service's documentation goes.
import { createHash } from 'node:crypto';
import { when } from './faults.ts';
import { decodePage, emptied, encodePage, invalid, overloaded } from './responses.ts';
import { OPCODE, readerOf } from './wire.ts';

// prettier-ignore
const LOCAL_COLUMNS = [
  'cluster_name', 'data_center', 'rack', 'host_id', 'partitioner', 'release_version', 'rpc_address', 'tokens',
];
const AGGREGATE = /\b(count|sum|avg|min|max)\(|\bGROUP BY\b/i;
const TOKEN_RANGE = /\btoken\(/;
const DIGEST_BYTES = 16;

/** Changes or adds columns of `system.local`. Each value is a CQL selector. */
export function describedAs(changes) {
  const selectors = Object.entries({ ...Object.fromEntries(LOCAL_COLUMNS.map((name) => [name, name])), ...changes });
  const list = selectors.map(([name, selector]) => `${selector} AS ${name}`).join(', ');
  return when(
    ({ cql }) => cql.startsWith('SELECT * FROM system.local'),
    (request, next) => next({ ...request, cql: request.cql.replace('*', list) }),
  );
}

export function refuses(what, applies) {
  return when(applies, () => invalid(`${what} is not supported`));
}

function refusesPages(what, applies) {
  return refuses(what, (request) => request.isPage && applies(request));
}

function refusesInOver(most) {
  const combinations = (cql) =>
    [...cql.matchAll(/ IN \((.*?)\)/g)].reduce((n, [, list]) => n * list.split(',').length, 1);
  return refusesPages(`IN with over ${most} combinations`, ({ cql }) => combinations(cql) > most);
}

/** A paging state tells the client nothing and fits only its own query. Each query starts with an empty page. */
async function opaquePages(request, next) {
  if (!request.isPage) return next(request);
  const digest = createHash('sha256')
    .update(request.cql)
    .update(request.encodedValues)
    .digest()
    .subarray(-DIGEST_BYTES);
  if (!request.pagingState) return emptied(await next(request), digest);
  if (!digest.equals(request.pagingState.subarray(0, DIGEST_BYTES))) return invalid('Invalid paging state');
  const own = request.pagingState.subarray(DIGEST_BYTES);
  const response = await next({ ...request, pagingState: own.length > 0 ? own : undefined });
  const page = decodePage(response);
  return page?.pagingState ? encodePage({ ...page, pagingState: Buffer.concat([digest, page.pagingState]) }) : response;
}

function batchSize({ opcode, body }) {
  return opcode === OPCODE.batch ? readerOf(body.subarray(1)).short() : 0;
}

export function keyspaces(local = {}) {
  return [
    describedAs({ cluster_name: "(text)'Amazon Keyspaces'", ...local }),
    refuses('table_estimates', ({ cql }) => cql.includes('system.table_estimates')),
    refuses('A batch of over 30 statements', (request) => batchSize(request) > 30),
    refusesPages('An aggregate', ({ cql }) => AGGREGATE.test(cql)),
    refusesPages('This consistency', ({ consistency }) => !['ONE', 'LOCAL_ONE', 'LOCAL_QUORUM'].includes(consistency)),
    refusesPages('IN beside a token or a slice', ({ cql }) => cql.includes(' IN (') && /[<>]/.test(cql)),
    refusesInOver(100),
    opaquePages,
  ];
}

export const throttled = (delayMs) =>
  overloaded(
    `Request rate is large: ActivityID=0, RetryAfterMs=${delayMs}, Additional details='TooManyRequests (429)'`,
  );

export function cosmos({ refusesRanges = false } = {}) {
  return [
    refuses('An estimate', ({ cql }) => /system\.(table|size)_estimates/.test(cql)),
    refusesPages('An aggregate', ({ cql }) => AGGREGATE.test(cql)),
    refusesPages('DISTINCT', ({ cql }) => cql.startsWith('SELECT DISTINCT')),
    refusesPages('A token range', ({ cql }) => refusesRanges && TOKEN_RANGE.test(cql)),
    opaquePages,
  ];
}

/** ScyllaDB takes an index query over a token range and repeats rows. Refusing it makes that mistake plain. */
export function scylla(indexedColumn) {
  return [
    describedAs({ supported_features: "(text)'TABLETS'" }),
    refusesPages('An index over a range', ({ cql }) => TOKEN_RANGE.test(cql) && cql.includes(`"${indexedColumn}" =`)),
    refusesPages('A key filter beside a token', ({ cql }) => TOKEN_RANGE.test(cql) && /AND "(site|p)" /.test(cql)),
    refusesInOver(100),
    opaquePages,
    (request, next) => next({ ...request, cql: request.cql.replace(/ BYPASS CACHE$/, '') }),
  ];
}

export function astra() {
  return [refusesInOver(25), opaquePages];
}
