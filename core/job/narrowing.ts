// What a scan has waited for can spare it reading: all of its table, all but some partitions, or all but a range.
import { computingsOf, type KeyFilter, type Scan } from '../plan/plan.ts';
import { withBounds, withLookups } from '../sources/reads.ts';
import type { Relations } from './relations.ts';
import { downloadParts } from './results.ts';
import type { Working } from './running.ts';
import type { KeysWork } from './services.ts';
import { bytesForOne } from './shares.ts';

export async function narrowed(waited: Scan, relations: Relations, working: Working): Promise<Scan> {
  const { compute } = working.services;
  const scan = { ...waited, waiting: undefined, splits: waited.waiting!.splits };
  const passesNothing = ({ relation, keepsNulls }: KeyFilter): boolean =>
    !keepsNulls && relations.bytesOf(relation) === 0;
  if (computingsOf(scan).every(({ keyFilters }) => keyFilters?.some(passesNothing)))
    return { ...scan, keyed: undefined, splits: [] };

  const { keyed } = scan;
  const keys =
    keyed && (await asked(keyed.relation, (work) => compute.joinKeys({ ...work, keyed }), relations, working));
  if (keys) return withLookups(scan, keys, working.plan.concurrency);
  if ('backup' in scan || !scan.bounded) return { ...scan, keyed: undefined };
  const { bounded } = scan;
  const bounds = await asked(bounded.relation, (work) => compute.keyRange({ ...work, bounded }), relations, working);
  return { ...(bounds ? withBounds(scan, bounds) : scan), keyed: undefined };
}

/** Undefined if the relation is too large to ask. */
async function asked<T>(
  name: string,
  ask: (work: Omit<KeysWork, 'keyed'>) => Promise<T>,
  relations: Relations,
  { services, signal }: Working,
): Promise<T | undefined> {
  if (relations.bytesOf(name) > bytesForOne(services)) return undefined;
  // Only so can a snapshot's parts be read.
  if (relations.get(name)!.job !== undefined) await relations.holdAsSides([name]);
  const { relation, parts } = relations.get(name)!;
  return services.compute.inFolder(async (folder) =>
    ask({ relation, parts: await downloadParts(services.store, parts, folder, signal), folder, signal }),
  );
}
