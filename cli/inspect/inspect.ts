// Answers an inspection, and writes the answer as a query's would be written.
import { untilAborted } from '../../core/abort.ts';
import type { Connection } from '../../core/api/connection.ts';
import { parseTableName } from '../../core/cql/table.ts';
import { RingscanError } from '../../core/errors.ts';
import { printable } from '../../core/files/output/table-text.ts';
import { findName } from '../../core/names.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import type { Stats } from '../../core/run/runner.ts';
import { planText } from '../plan.ts';
import { isForReading, noteReading, type ResultFlags, writeRows, writeText } from '../results.ts';
import { tableOfTexts } from '../table.ts';
import { output } from '../terminal.ts';
import { Catalog } from './catalog.ts';
import type { Inspection } from './inspection.ts';
import { columnsOf, type Listing, listingOfTexts, requestFor } from './listing.ts';
import { summarize } from './summary.ts';

export interface InspectionContext {
  readonly connection: Connection;
  /** Some SQL, with the parameters, views and options that are in force. */
  readonly requestOf: (sql: string) => Promise<QueryRequest>;
  readonly flags: ResultFlags;
  readonly signal: AbortSignal;
}

export async function inspect(inspection: Inspection, context: InspectionContext): Promise<void> {
  const { connection, requestOf, flags, signal } = context;
  const { runner, defaults } = connection;
  if (inspection.kind === 'plan') {
    const request = await requestOf(inspection.sql);
    return writeText(flags, () => planText(runner, request, inspection.analyze, signal));
  }
  if (inspection.kind !== 'summary' && isForReading(flags)) {
    const { columns, rows, footer } = await listingFor(inspection, context);
    const names = columns.map(({ name }) => name);
    return output(tableOfTexts(names, rows) + (footer ? `${printable(footer, '\n')}\n` : ''));
  }

  let read: Stats | undefined;
  await writeRows(flags, runner, async (options) => {
    const { listing, stats } =
      inspection.kind === 'summary'
        ? await summarize(runner, await requestOf(inspection.sql), signal)
        : { listing: await listingFor(inspection, context), stats: undefined };
    read = stats;
    return runner.run(requestFor(listing, defaults), { ...options, partitionBy: flags.partitionBy, signal });
  });
  if (read) noteReading(read, flags);
}

async function listingFor(inspection: Inspection, context: InspectionContext): Promise<Listing> {
  const { connection, requestOf, signal } = context;
  if ('sql' in inspection) {
    const columns = await columnsOf(connection.runner, await requestOf(inspection.sql), signal);
    return listingOfTexts(
      ['column', 'type'],
      columns.map(({ name, type }) => [name, type]),
    );
  }
  const catalog = new Catalog(connection);
  if (inspection.kind === 'keyspaces') return listOf('keyspace', await untilAborted(catalog.keyspaces(), signal));

  const sql = inspection.kind === 'table' ? `FROM ${inspection.name}` : '';
  const { params = [], sources = {}, options } = await requestOf(sql);
  if (Object.keys(params).length > 0) throw new RingscanError('USAGE', 'This statement takes no --param.');
  if (inspection.kind === 'tables')
    return listOf('table', await untilAborted(catalog.tableNames(inspection.keyspace ?? options?.keyspace), signal));
  const { keyspace, name } = parseTableName(inspection.name);
  const isView = keyspace === undefined && findName(name, Object.keys(sources)) !== undefined;
  return isView
    ? listingFor({ kind: 'columns', sql }, context)
    : untilAborted(catalog.describe(inspection.name, options?.keyspace), signal);
}

function listOf(heading: string, names: readonly string[]): Listing {
  return listingOfTexts(
    [heading],
    names.map((name) => [name]),
  );
}
