// A counter's cell holds a shard for each node that has added to it, and the counter is the sum of their newest.
import { corrupt } from '../../../cql/corrupt.ts';

/** Since Cassandra 2.1 every new shard is global. In the order in which they beat one another. */
const [REMOTE, LOCAL, GLOBAL] = [0, 1, 2];

interface Shard {
  readonly kind: number;
  readonly clock: bigint;
  readonly count: bigint;
}

const ID_BYTES = 16;
const SHARD_BYTES = 32;
const GLOBAL_OFFSET = 2 ** 15;

export function counterTotal(contexts: readonly Buffer[]): bigint {
  const newest = new Map<string, Shard>();
  for (const context of contexts) {
    for (const [id, shard] of shardsOf(context)) newest.set(id, merged(newest.get(id), shard));
  }
  let total = 0n;
  for (const { count } of newest.values()) total += count;
  return BigInt.asIntN(64, total);
}

function* shardsOf(context: Buffer): Generator<[id: string, Shard]> {
  const flagCount = context.length < 2 ? NaN : context.readInt16BE();
  const first = 2 + 2 * Math.abs(flagCount);
  if (!(first <= context.length) || (context.length - first) % SHARD_BYTES !== 0) throw corrupt('it is no counter');
  const flags = Array.from({ length: Math.abs(flagCount) }, (_, at) => context.readInt16BE(2 + 2 * at));
  for (let at = first, index = 0; at < context.length; at += SHARD_BYTES, index++) {
    // A negative count of flags says that its local shards came from another node.
    const isLocal = flagCount > 0 && flags.includes(index);
    const kind = flags.includes(index - GLOBAL_OFFSET) ? GLOBAL : isLocal ? LOCAL : REMOTE;
    const [clock, count] = [context.readBigInt64BE(at + ID_BYTES), context.readBigInt64BE(at + ID_BYTES + 8)];
    yield [context.toString('latin1', at, at + ID_BYTES), { kind, clock, count }];
  }
}

function merged(a: Shard | undefined, b: Shard): Shard {
  if (!a) return b;
  if (a.kind !== b.kind) return a.kind > b.kind ? a : b;
  if (a.kind === LOCAL) return { kind: LOCAL, clock: a.clock + b.clock, count: a.count + b.count };
  return a.clock > b.clock || (a.clock === b.clock && a.count > b.count) ? a : b;
}
