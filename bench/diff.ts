// Times `ringscan diff` on TPC-H's lineitem and a twin in which one row in a thousand differs. docs/performance.md gives
// the method.
import { join } from 'node:path';
import { Command } from 'commander';
import { messageOf } from '../core/errors.ts';
import { quoteText } from '../core/sql/literals.ts';
import type { CassandraNode } from '../localstack/cassandra.ts';
import { cacheFolder } from '../localstack/host/cache.ts';
import { timedIn, type Trial } from './contender.ts';
import { createKeyspace, fillTable } from './fill.ts';
import { startKeptNode } from './kept-node.ts';
import { generateLineitem, LINEITEM_TABLE } from './lineitem.ts';
import { launchCli, trial } from './own.ts';
import { sparkLauncher } from './peers/spark.ts';
import { trinoLauncher } from './peers/trino.ts';
import { Results } from './results.ts';
import { summary } from './summary.ts';

const flags = new Command('npm run bench:diff --')
  .option('--scale <factor>', "TPC-H's scale", Number, 0.25)
  .option('--runs <count>', 'timed runs of each', Number, 3)
  .option('--times <factor>', 'also one run on tables this many times as large; 0 for none', Number, 4)
  .option('--peers', 'also run Spark and Trino (which needs Java 24 or 25)')
  .parse()
  .opts<{ scale: number; runs: number; times: number; peers?: boolean }>();

const TABLES = ['tpch.lineitem', 'twin.lineitem'] as const;
/** One row in a thousand, spread over the ring. */
const IS_CHANGED = 'hash(l_orderkey, l_linenumber) % 1000 = 0';
const EXCEPT = `SELECT count(*) FROM (${[TABLES, TABLES.toReversed()].map(([a, b]) => `(SELECT * FROM ${a} EXCEPT SELECT * FROM ${b})`).join(' UNION ALL ')}) d`;
const COLUMNS = [...LINEITEM_TABLE.matchAll(/\b(l_\w+) \w/g)].map(([, name]) => name!);

async function startWithTwins(scale: number): Promise<CassandraNode> {
  const rows = `read_parquet(${quoteText(await generateLineitem(scale))})`;
  const changed = `CASE WHEN ${IS_CHANGED} THEN 'changed' ELSE l_comment END AS l_comment`;
  return startKeptNode(
    join(await cacheFolder(), `bench-twins-${scale}`),
    `two lineitems at scale ${scale}`,
    async (node) => {
      for (const [keyspace, sql] of [
        ['tpch', `FROM ${rows}`],
        ['twin', `SELECT * REPLACE (${changed}) FROM ${rows}`],
      ] as const) {
        await createKeyspace(node, keyspace, [LINEITEM_TABLE.replace('tpch', keyspace)]);
        await fillTable(node, keyspace, 'lineitem', sql);
        await node.nodetool('flush', keyspace);
        await node.nodetool('compact', keyspace);
      }
      await node.nodetool('snapshot', '--tag', 'twins');
    },
  );
}

const added = (trials: readonly Trial[]): Trial => ({
  seconds: trials.reduce((sum, { seconds }) => sum + seconds, 0),
  cpuSeconds: trials.reduce((sum, { cpuSeconds }) => sum + cpuSeconds, 0),
  peakMb: Math.max(...trials.map(({ peakMb }) => peakMb)),
});

async function inTurn(work: (table: string) => Promise<Trial>): Promise<Trial> {
  return added([await work(TABLES[0]), await work(TABLES[1])]);
}

async function race(scale: number, runs: number, hasPeers: boolean): Promise<void> {
  const node = await startWithTwins(scale);
  const [live, backup] = [
    ['--port', String(node.port)],
    ['--backup', node.dataPath, '--backup-name', 'twins'],
  ];
  const peers = hasPeers ? { Spark: sparkLauncher, Trino: trinoLauncher } : {};
  const results = new Results();
  const counted = await launchCli(['query', `SELECT count(*) FROM twin.lineitem WHERE ${IS_CHANGED}`, ...backup]);
  const changed = Number(counted.rows![0]![0]);
  const diff = async (task: string, where: readonly string[]): Promise<void> => {
    const found = await launchCli(['diff', ...TABLES, ...where], 3);
    if (found.rows!.length !== changed)
      throw new Error(`ringscan found ${found.rows!.length} of ${changed} differences.`);
    results.add(task, 'ringscan', found);
  };
  const floor = (table: string): Promise<Trial> =>
    trial('floor', { port: node.port }, { name: '', kind: 'query', sql: `FROM ${table}` });
  try {
    await floor(TABLES[0]);
    for (let round = 0; round < runs; round++) {
      results.add('live', 'floor', await inTurn(floor));
      await diff('live', live);
      const maxima = COLUMNS.map((name) => `max(${name})`).join(', ');
      results.add(
        'backups',
        'floor',
        await inTurn((table) => launchCli(['query', `SELECT ${maxima} FROM ${table}`, ...backup])),
      );
      await diff('backups', backup);
    }
    for (const [name, launcher] of Object.entries(peers)) {
      const peer = await (await launcher(node.port))();
      try {
        await peer.query(`SELECT max(l_comment) FROM ${TABLES[0]}`);
        for (let round = 0; round < runs; round++) {
          const timed = await timedIn(peer.pid, () => peer.query(EXCEPT));
          if (Number(timed.rows![0]![0]) !== 2 * changed) throw new Error(`${name} gave a wrong answer.`);
          results.add('live', name, timed);
        }
      } catch (error) {
        console.error(messageOf(error));
      } finally {
        await peer.stop();
      }
    }
  } finally {
    await node.stop();
  }
  console.log(`Two lineitems at scale ${scale}, in which ${changed} rows differ:\n${summary(results, 'floor')}`);
}

await race(flags.scale, flags.runs, flags.peers ?? false);
if (flags.times > 0) await race(flags.scale * flags.times, 1, false);
