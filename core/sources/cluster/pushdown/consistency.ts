import type { Consistency } from '../../../cql/consistency.ts';
import type { Table } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Server } from '../server.ts';

/** Refuses at once a level that no wait could meet. */
export function refuseIfUnreadable(
  level: Consistency,
  tables: readonly Table[],
  { backend, datacenter }: Server,
): void {
  const { name, readConsistencies } = backend;
  if (readConsistencies && !readConsistencies.includes(level))
    throw new RingscanError(
      'UNSUPPORTED',
      `The ${name} backend cannot read at ${level}. Use ${readConsistencies.join(', ')}.`,
    );

  for (const { keyspace, replicas } of tables) {
    const holders = Object.entries(replicas ?? { '': 1 }).flatMap(([holder, count]) => (count > 0 ? holder : []));
    if (holders.includes('') || holders.includes(datacenter) || (holders.length > 0 && !level.startsWith('LOCAL_')))
      continue;
    const advice =
      holders.length > 0
        ? `It is held in ${holders.join(', ')}: connect to that datacenter.`
        : 'No datacenter holds it.';
    throw new RingscanError('USAGE', `Keyspace ${keyspace} has no replica in datacenter ${datacenter}. ${advice}`);
  }
}
