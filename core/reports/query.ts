// A report's query: as its rule carries it, and as the request of one run.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { RingscanError } from '../errors.ts';
import { LIMITS, type QueryRequest, validateRequest } from '../plan/request.ts';
import type { Declared } from '../sources/choose-backup.ts';
import { onlyCode } from '../sql/sql-text.ts';
import { validate } from '../validate.ts';
import { isPlainObject } from '../values/value.ts';
import { type ChangesQuery, changesQuerySchema, type RunChanges, subjectOf } from './changes.ts';

/** A dollar sign inside a word is a part of that name. The name may be quoted. */
const MARKER = /(?<![\w$\u0080-\uffff])\$\s*([\w\u0080-\uffff]+|#+)/dg;

/** A rule's input holds 8,192 characters, and would take the `<` of a comparison for a placeholder. */
export function packQuery(query: QueryRequest | ChangesQuery): string {
  return deflateRawSync(JSON.stringify(query)).toString('base64');
}

export function unpackQuery(query: string | object): QueryRequest {
  return validateRequest(unpacked(query));
}

/** Undefined if the tick holds SQL. */
export function unpackChanges(query: string | object): ChangesQuery | undefined {
  const json = unpacked(query);
  return isPlainObject(json) && 'changes' in json ? validate(changesQuerySchema, json, 'query') : undefined;
}

function unpacked(query: string | object): unknown {
  if (typeof query !== 'string') return query;
  try {
    return JSON.parse(
      inflateRawSync(Buffer.from(query, 'base64'), { maxOutputLength: 4 * LIMITS.sqlBytes }).toString(),
    );
  } catch (cause) {
    throw new RingscanError('USAGE', 'Invalid tick. query: give {"sql": "SELECT ..."}.', { cause });
  }
}

/** The planner refuses a value that the query has no use for. */
export function requestAt(query: QueryRequest, scheduledTime: string): QueryRequest {
  const names = Array.from(onlyCode(query.sql).matchAll(MARKER), ({ indices }) => query.sql.slice(...indices![1]!));
  const isUsed = names.some((name) => /^"?scheduled_time"?$/i.test(name));
  const params = isUsed ? ({ scheduled_time: { type: 'timestamp', value: scheduledTime } } as const) : undefined;
  return { ...query, params, format: 'none' };
}

export function requestOfChanges(
  { table, ignore, backup, since }: Pick<RunChanges, 'table' | 'ignore' | 'since'> & { readonly backup?: string },
  query: ChangesQuery,
): QueryRequest {
  const options = { ...query.options, backup };
  const diff = {
    source: since && { table, backup, backupName: since.name, takenAt: since.takenAt },
    target: { table, backup, backupName: options.backupName },
    ignore,
  };
  const title = `The changes of ${table} since ${since ? `backup ${JSON.stringify(since.name)}` : 'it was empty'}`;
  return {
    sql: `-- ${title}\nFROM changes`,
    sources: { changes: { diff } },
    options,
    export: query.export,
    format: 'none',
  };
}

/** What a first run would ask now. With no `declared`, it asks that of the connection's own cluster or backup. */
export function requestToCheck(query: QueryRequest | ChangesQuery, declared?: Declared): QueryRequest {
  const options = { ...query.options, ...(!declared && { backup: undefined }) };
  if (!('changes' in query)) return requestAt({ ...query, options }, new Date().toISOString());
  const { table, ignore = [] } = query.changes;
  const subject = declared ? subjectOf(query, declared) : { table, ignore };
  return requestOfChanges({ ...subject, since: null }, { ...query, options });
}
