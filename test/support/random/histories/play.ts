// Plays many histories in step, so that one run of nodetool serves them all.
import { glob } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { SHORT_TTL } from './clock.ts';

/** Well below the size at which Cassandra refuses a batch. */
const BATCH_CHARACTERS = 6000;

function inBatches(statements) {
  const batches = [];
  let size = Infinity;
  for (const statement of statements) {
    size += statement.length;
    if (size > BATCH_CHARACTERS) {
      batches.push([]);
      size = statement.length;
    }
    batches.at(-1).push(statement);
  }
  return batches.map((batch) => `BEGIN UNLOGGED BATCH ${batch.join(';\n')} APPLY BATCH`);
}

async function execute(admin, { seed }, statements, options) {
  for (const statement of statements) {
    await admin.execute(statement, [], options).catch((error) => {
      throw new Error(`Cassandra refused a statement of seed ${seed}: ${error.message}\n${statement}`);
    });
  }
}

/** One at a time, which is how a node applies them anyway. */
export async function changeSchemas(admin, histories, round) {
  for (const history of histories) await execute(admin, history, history.rounds[round].schema);
}

export async function write(admin, histories, round, options) {
  const left = [...histories];
  const work = async () => {
    for (let history; (history = left.shift());) {
      const { writes } = history.rounds[round];
      await execute(admin, history, history.table.isCounter ? writes : inBatches(writes), options);
    }
  };
  await Promise.all([work(), work(), work()]);
}

export async function compact(node, keyspace, histories, round) {
  const chosen = [];
  for (const { table, rounds, roll } of histories) {
    const files = await Array.fromAsync(glob(join(node.dataFolder, keyspace, `${table.name}-*/*-Data.db`)));
    const own = files.sort().filter(() => roll.chance(rounds[round].compactedShare));
    rounds[round].compacted = own.map((file) => basename(file));
    chosen.push(...own);
  }
  if (chosen.length > 0) await node.nodetool('compact', '--user-defined', ...chosen);
}

/** Leaves the last round unflushed, for whoever takes the snapshot, and every short TTL run out. */
export async function play(node, admin, keyspace, histories) {
  const last = histories[0].rounds.length - 1;
  for (let round = 0; round <= last; round++) {
    await changeSchemas(admin, histories, round);
    await write(admin, histories, round);
    if (round === last) break;
    await node.nodetool('flush', keyspace);
    if (round % 2 === 1) await compact(node, keyspace, histories, round);
  }
  await delay((SHORT_TTL + 1) * 1000);
}
