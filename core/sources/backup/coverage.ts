// Which of a backup's nodes replicate each range, by Cassandra's own rules of placement. A node keeps rows of ranges
// that it has lost, and misses later deletions there, so it is read only where it is a replica.
import type { Consistency } from '../../cql/consistency.ts';
import type { TokenRange } from '../../cql/partitioner.ts';
import { replicasOf } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { unknownName } from '../../names.ts';
import { counted } from '../../values/quantities.ts';
import type { Span } from '../reads.ts';
import { type Endpoint, OR_UNCHECKED, type Placement, type Tablet, unknownRing } from './layouts/backup.ts';
import type { OpenBackup } from './layouts/find.ts';
import type { Replication } from './layouts/schema.ts';

export interface Covering {
  readonly keyspace: string;
  /** It matters only with tablets. By default all are checked, and the spans are the last one's. */
  readonly table?: string;
  readonly consistency: Consistency;
  /** By default, the first that has nodes in the backup and replicas of the keyspace. */
  readonly datacenter?: string;
}

interface Holder {
  readonly token: bigint;
  readonly endpoint: Endpoint;
}

type Asked = Required<Omit<Covering, 'table'>>;

export interface Coverage {
  readonly spans: Span[];
  /** False if every node is read for every range, because the ring is unknown or not covered, and that was allowed. */
  readonly isChecked: boolean;
}

export async function coverageOf(backup: OpenBackup, ring: TokenRange, covering: Covering): Promise<Coverage> {
  try {
    return { spans: spansOf(await backup.placementOf(covering.keyspace), ring, covering), isChecked: true };
  } catch (error) {
    if (backup.coverageCheck || !(error instanceof RingscanError) || error.code !== 'NOT_FOUND') throw error;
    const nodes = [...backup.nodes.keys()];
    return { spans: [{ end: String(ring.end), nodes, needed: nodes.length }], isChecked: false };
  }
}

/** The ring in order. It refuses a ring with a range of which the backup holds too few replicas. */
export function spansOf(placement: Placement, ring: TokenRange, covering: Covering): Span[] {
  const { endpoints, replication, tablets, candidates } = placement;
  const factors = factorsOf(replication, endpoints, covering.keyspace);
  refuseIfUnknown(covering.datacenter, endpoints);
  const asked = { ...covering, datacenter: covering.datacenter ?? usualDatacenter(endpoints, factors) };
  const ofReplicas = (replicas: readonly Endpoint[], range: TokenRange): Omit<Span, 'end'> =>
    chosen(replicas, factors, range, asked);

  if (tablets) {
    const names = covering.table === undefined ? [...tablets.keys()] : [covering.table];
    return names.reduce<Span[]>((_, name) => {
      const own = tablets.get(name);
      if (!own) throw unknownRing(`system.tablets does not place all of table ${covering.keyspace}.${name}`);
      return joined(own, ring, ofReplicas);
    }, []);
  }
  if (!candidates) return joined(byTokens(endpoints, factors, ring), ring, ofReplicas);

  const present = endpoints.filter(({ node }) => node !== undefined);
  const datacenters = datacentersToMerge(endpoints, factors, ring, asked);
  // A node that is missing from a ring takes no other out of the replicas of a range.
  const ranges = candidates === 'all' ? [{ end: ring.end, replicas: present }] : byTokens(present, factors, ring);
  return joined(ranges, ring, (replicas) => {
    const own = replicas.filter(({ datacenter }) => factors.has('') || datacenters.has(datacenter));
    return { nodes: own.map(({ node }) => node!).sort((a, b) => a - b), needed: own.length };
  });
}

/** Where the replicas cannot be named, some range may have had one on each of the nodes that are missing. */
function datacentersToMerge(
  endpoints: readonly Endpoint[],
  factors: ReadonlyMap<string, number>,
  ring: TokenRange,
  asked: Asked,
): Set<string> {
  const absentFirst = endpoints.toSorted((a, b) => Number(a.node !== undefined) - Number(b.node !== undefined));
  const worst = [...factors].flatMap(([where, factor]) =>
    absentFirst.filter(({ datacenter }) => where === '' || datacenter === where).slice(0, factor),
  );
  const { nodes, needed } = chosen(worst, factors, ring, asked, 'is sure to hold only');
  return new Set(nodes.slice(0, needed).map((node) => worst.find((each) => each.node === node)!.datacenter));
}

function byTokens(endpoints: readonly Endpoint[], factors: ReadonlyMap<string, number>, ring: TokenRange): Tablet[] {
  const holders = endpoints
    .flatMap((endpoint) => endpoint.tokens.map((token) => ({ token, endpoint })))
    .sort((a, b) => Number(a.token - b.token));
  const placers = [...factors].map(([where, factor]) => placerIn(where, factor, holders, endpoints));
  // What lies past the last token belongs with the first.
  return [...holders, { token: ring.end }].map(({ token }, at) => ({
    end: token,
    replicas: placers.flatMap((replicasFrom) => replicasFrom(at)),
  }));
}

/** Neighbours that are read alike become one span. */
function joined(
  ranges: readonly Tablet[],
  ring: TokenRange,
  choose: (replicas: readonly Endpoint[], range: TokenRange) => Omit<Span, 'end'>,
): Span[] {
  const spans: Span[] = [];
  let { start } = ring;
  for (const { end: token, replicas } of ranges) {
    const end = token < ring.end ? token : ring.end;
    if (end <= start) continue;
    const span = { end: String(end), ...choose(replicas, { start, end }) };
    const last = spans.at(-1);
    if (last && String(last.nodes) === String(span.nodes) && last.needed === span.needed) spans.pop();
    spans.push(span);
    start = end;
  }
  return spans;
}

/** Replicas by datacenter, or under the empty name, in the ring as a whole. */
function factorsOf(replication: Replication, endpoints: readonly Endpoint[], keyspace: string): Map<string, number> {
  const strategy = replication.class?.split('.').at(-1) ?? '';
  if (strategy === 'EverywhereStrategy') return new Map([['', endpoints.length]]);
  const isTransient = Object.values(replication).some((factor) => /^\d+\/[1-9]/.test(factor));
  if (isTransient || !['SimpleStrategy', 'NetworkTopologyStrategy'].includes(strategy)) {
    const kind = isTransient ? 'transient replication' : strategy;
    throw new RingscanError(
      'UNSUPPORTED',
      `Keyspace ${keyspace} uses ${kind}, which ringscan cannot read from a backup.`,
    );
  }
  const hasRacks = Object.entries(replication).some(([name, factor]) => name !== 'class' && !/^\d/.test(factor));
  if (hasRacks && strategy !== 'SimpleStrategy')
    throw unknownRing(`keyspace ${keyspace} names racks in place of a number of replicas`);
  return new Map(Object.entries(replicasOf(replication)!).filter(([, factor]) => factor > 0));
}

function refuseIfUnknown(datacenter: string | undefined, endpoints: readonly Endpoint[]): void {
  const known = [...new Set(endpoints.map((endpoint) => endpoint.datacenter))];
  if (datacenter !== undefined && !known.includes(datacenter) && !known.includes(''))
    throw unknownName('datacenter', datacenter, known, 'in the backup');
}

function usualDatacenter(endpoints: readonly Endpoint[], factors: ReadonlyMap<string, number>): string {
  const present = endpoints.filter(({ node }) => node !== undefined).map(({ datacenter }) => datacenter);
  return present.find((name) => factors.has(name)) ?? present[0] ?? '';
}

/** Goes round the ring from one token. A rack gets a second replica only if there are too few racks. */
function placerIn(
  where: string,
  factor: number,
  holders: readonly Holder[],
  endpoints: readonly Endpoint[],
): (first: number) => Endpoint[] {
  const eligible = endpoints.filter(({ datacenter }) => where === '' || datacenter === where);
  const wanted = Math.min(factor, eligible.length);
  const mostRepeats = where === '' ? Infinity : factor - new Set(eligible.map(({ rack }) => rack)).size;
  return (first) => {
    let repeats = mostRepeats;
    const replicas: Endpoint[] = [];
    for (let step = 0; step < holders.length && replicas.length < wanted; step++) {
      const { endpoint } = holders[(first + step) % holders.length]!;
      if (replicas.includes(endpoint) || (where !== '' && endpoint.datacenter !== where)) continue;
      if (!replicas.some(({ rack }) => rack === endpoint.rack) || repeats-- > 0) replicas.push(endpoint);
    }
    return replicas;
  };
}

function chosen(
  replicas: readonly Endpoint[],
  factors: ReadonlyMap<string, number>,
  { start, end }: TokenRange,
  { keyspace, consistency, datacenter }: Asked,
  holds = 'holds',
): Omit<Span, 'end'> {
  const quorum = (factor: number): number => Math.floor(factor / 2) + 1;
  const total = [...factors.values()].reduce((sum, factor) => sum + factor, 0);
  const present = (some: readonly Endpoint[], needed: number): number[] => {
    const nodes = some
      .toSorted(
        (a, b) =>
          Number(b.datacenter === datacenter) - Number(a.datacenter === datacenter) || (a.node ?? 0) - (b.node ?? 0),
      )
      .flatMap(({ node }) => node ?? []);
    if (nodes.length >= needed) return nodes;
    const missing = some.filter(({ node }) => node === undefined).map(({ name }) => name);
    const advice =
      missing.length > 0
        ? `It lacks ${missing.join(', ')}.`
        : `Its replicas are in ${[...factors].map(([name, factor]) => `${name || 'the ring'} (${factor})`).join(', ')}.`;
    throw new RingscanError(
      'NOT_FOUND',
      `The backup ${holds} ${counted(nodes.length, 'replica')} of tokens (${start}, ${end}] of keyspace ${keyspace}, and ${consistency} needs ${needed}. ${advice} ${OR_UNCHECKED}`,
    );
  };
  const within = (where: string): Endpoint[] =>
    replicas.filter((endpoint) => factors.has('') || endpoint.datacenter === where);

  if (consistency === 'EACH_QUORUM') {
    const nodes = [...factors].flatMap(([where, factor]) => present(within(where), quorum(factor)));
    return { nodes, needed: nodes.length };
  }
  const local = quorum(factors.get('') ?? factors.get(datacenter) ?? 0);
  const counts = { ONE: 1, LOCAL_ONE: 1, TWO: 2, THREE: 3, LOCAL_QUORUM: local, QUORUM: quorum(total), ALL: total };
  const needed = Math.max(counts[consistency], 1);
  return { nodes: present(consistency.startsWith('LOCAL_') ? within(datacenter) : replicas, needed), needed };
}
