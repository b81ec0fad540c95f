// Goes on with a copy or a delete that was cut short.
import type { Table } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { ChangeJob } from '../../run/change-job.ts';
import { EmbeddedRunner } from '../../run/embedded-runner.ts';
import { readTarget } from '../../sources/cluster/connection/write-limits.ts';
import { validate } from '../../validate.ts';
import { type ChangeSpec, changeSpecSchema, storedTable } from '../../write/change-spec.ts';
import { type ChangeResult, runChange } from '../../write/run-change.ts';
import { isCounterTable } from '../../write/writer/mutations.ts';
import type { Connection } from '../connection.ts';
import type { RowSelection } from './change.ts';

/** Undefined if the job is a query's. */
export async function resumeChange(
  id: string,
  { connection, signal: outer, onProgress }: Pick<RowSelection, 'connection' | 'signal' | 'onProgress'>,
): Promise<ChangeResult | undefined> {
  if (!(connection.runner instanceof EmbeddedRunner)) return undefined;
  return connection.runner.inWorkplace(outer, async (place, signal) => {
    const job = await ChangeJob.find(id, place);
    if (!job) return undefined;
    const order = validate(changeSpecSchema, job.record.order, `job ${id}`, 'CORRUPT_DATA');
    const to = order.kind === 'copy' && order.to !== undefined ? await connection.others.named(order.to) : connection;
    if (order.kind === 'copy' && order.source) await unchanged(order.source, connection);
    const target = await unchanged(order.target, to);
    if (order.kind === 'copy' && isCounterTable(target))
      throw new RingscanError(
        'CONFLICT',
        `Job ${id} adds to counters, and some would be added twice. Copy into an empty table.`,
      );
    await job.takeOver();
    const [cluster, { warn }] = [await to.cluster(), connection.platform];
    return runChange({ job, order, engine: place.engine, cluster, target, signal, warn, onProgress });
  });
}

async function unchanged(
  { keyspace, name, fingerprint }: ChangeSpec['target'],
  connection: Connection,
): Promise<Table> {
  const table = await readTarget(await connection.cluster(), keyspace, name);
  if (storedTable(table).fingerprint === fingerprint) return table;
  const message = `${keyspace}.${name} is not the table that the job began with. Connect to the same cluster, or if its schema has changed, start again.`;
  throw new RingscanError('SCHEMA_CHANGED', message);
}
