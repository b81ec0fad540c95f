// Makes a copy's target on its cluster.
import { pause } from '../../abort.ts';
import { type Table, nameOf } from '../../cql/table.ts';
import { cancelled, messageOf, RingscanError } from '../../errors.ts';
import type { Cluster } from '../../sources/cluster/connection/cluster.ts';
import { isDenial, rootCause } from '../../sources/cluster/connection/failures.ts';
import { readTarget } from '../../sources/cluster/connection/write-limits.ts';
import type { NewTable } from './new-table.ts';

const AGREEMENT_MS = 60_000;
const POLL_MS = 200;

/** No statement has IF NOT EXISTS, since what another client has made meanwhile is not what was checked. */
export async function createTable(
  cluster: Cluster,
  { table, statements }: NewTable,
  signal: AbortSignal,
  warn: (message: string) => void,
): Promise<Table> {
  for (const statement of statements) {
    if (signal.aborted) throw cancelled(signal);
    await cluster.changeSchema(statement).catch((error: unknown) => {
      const cause = rootCause(error);
      const message = `Cannot create ${nameOf(table)}: ${messageOf(cause).replace(/\.$/, '')}. No row was copied.`;
      throw new RingscanError(isDenial(cause) ? 'ACCESS_DENIED' : 'WRITE_FAILED', message, { cause });
    });
    await untilAgreed(cluster, table, signal);
  }
  warn(`Created ${nameOf(table)}.`);
  return readTarget(cluster, table.keyspace, table.name);
}

/** A node that does not know of a type or a table yet refuses whatever names it. */
async function untilAgreed(cluster: Cluster, table: Table, signal: AbortSignal): Promise<void> {
  for (const until = Date.now() + AGREEMENT_MS; Date.now() < until; await pause(POLL_MS, signal))
    if (await cluster.agreesOnSchema().catch(() => false)) return;
  throw new RingscanError(
    'WRITE_FAILED',
    `While creating ${nameOf(table)}, the nodes did not agree on the schema within ${AGREEMENT_MS / 1000} s. ` +
      'No row was copied. Run it again once nodetool describecluster shows one version.',
  );
}
