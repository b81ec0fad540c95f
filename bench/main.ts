// Times ringscan beside the floor, and on request beside its peers. docs/performance.md gives the method.
import { Command, Option } from 'commander';
import { expectedAnswer, isRight } from './answers.ts';
import type { Contender, Task, Trial } from './contender.ts';
import { startWithLineitem } from './lineitem.ts';
import { floor, ringscan } from './own.ts';
import { dsbulk } from './peers/dsbulk.ts';
import { spark } from './peers/spark.ts';
import { trino } from './peers/trino.ts';
import queries from './queries.json' with { type: 'json' };
import { summary } from './summary.ts';

const EVERYTHING = 'SELECT * FROM tpch.lineitem';

const TASKS: readonly Task[] = [
  ...Object.entries(queries).map(([name, sql]): Task => ({ name, sql, kind: 'query' })),
  { name: 'lookup-from-launch', sql: queries.lookup, kind: 'launch' },
  { name: 'q1-on-snapshot', sql: queries.q1, kind: 'snapshot' },
  { name: 'export-csv', sql: EVERYTHING, kind: 'csv' },
  { name: 'export-parquet', sql: EVERYTHING, kind: 'parquet' },
];

/** Enough of every code path to have the JVMs compile it, at the cost of one scan. */
const WARM_UP = TASKS.filter(({ name }) => ['q1', 'lookup'].includes(name));

const flags = new Command('npm run bench --')
  .option('--scale <factor>', "TPC-H's scale factor", Number, 0.1)
  .option('--runs <count>', 'timed runs of each', Number, 5)
  .option('--peers', 'also run Spark, Trino (which needs Java 24 or 25) and DSBulk')
  .addOption(new Option('--query <name...>', 'run only these').choices(TASKS.map(({ name }) => name)))
  .parse()
  .opts<{ scale: number; runs: number; peers?: boolean; query?: string[] }>();

const { node, file } = await startWithLineitem(flags.scale);
const contenders: Contender[] = [floor(node.port), ringscan(node.port)];
if (flags.peers) for (const start of [spark, trino, dsbulk]) contenders.push(await start(node.port));

console.error('Warming up...');
for (const contender of contenders.slice(1)) for (const task of WARM_UP) await contender.run(task);

const results = new Map<string, Map<string, Trial[]>>();
for (const task of TASKS.filter(({ name }) => flags.query?.includes(name) ?? true)) {
  const expected = await expectedAnswer(file, task.sql === EVERYTHING ? queries.count : task.sql);
  const trials = new Map<string, Trial[]>();
  results.set(task.name, trials);
  for (let run = 0; run < flags.runs; run++) {
    for (const { name, run: timed } of contenders) {
      const trial = await timed(task);
      if (!trial) continue;
      if (trial.rows && !isRight(trial.rows, expected, name === 'ringscan')) {
        throw new Error(`${name} gave a wrong answer to ${task.name}: ${JSON.stringify(trial.rows)}`);
      }
      trials.set(name, [...(trials.get(name) ?? []), trial]);
      console.error(
        `${task.name}: ${name} ${trial.seconds.toFixed(2)} s, CPU ${trial.cpuSeconds.toFixed(2)} s, ${trial.peakMb.toFixed(0)} MB`,
      );
    }
  }
}
for (const contender of contenders) await contender.stop?.();
await node.stop();

console.log(`Scale ${flags.scale}: medians of ${flags.runs}, with the least and the most. Every answer was right.`);
console.log(summary(results));
