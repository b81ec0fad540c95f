// Times ringscan beside the floor, and on request beside its peers. docs/performance.md gives the method.
import { Command, Option } from 'commander';
import { expectedAnswer, isRight } from './answers.ts';
import type { Contender, Trial } from './contender.ts';
import { startWithLineitem } from './lineitem.ts';
import { floor, ringscan } from './own.ts';
import { dsbulk } from './peers/dsbulk.ts';
import { spark } from './peers/spark.ts';
import { trino } from './peers/trino.ts';
import { summary } from './summary.ts';
import { checkedBy, TASKS, WARM_UP } from './tasks.ts';

const flags = new Command('npm run bench --')
  .option('--scale <factor>', "TPC-H's scale factor", Number, 0.1)
  .option('--runs <count>', 'timed runs of each', Number, 5)
  .option('--peers', 'also run Spark, Trino (which needs Java 24 or 25) and DSBulk')
  .addOption(
    new Option('--query <name...>', 'run only these (default all but the large ones)').choices(
      TASKS.map(({ name }) => name),
    ),
  )
  .parse()
  .opts<{ scale: number; runs: number; peers?: boolean; query?: string[] }>();

const { node, file } = await startWithLineitem(flags.scale);
const own = ringscan(node.port);
const contenders: Contender[] = [floor(node.port), own];
if (flags.peers) for (const start of [spark, trino, dsbulk]) contenders.push(await start(node.port));

console.error('Warming up...');
for (const contender of contenders.slice(1)) for (const task of WARM_UP) await contender.run(task);

const results = new Map<string, Map<string, Trial[]>>();
for (const task of TASKS.filter(({ name, memoryMb }) => flags.query?.includes(name) ?? !memoryMb)) {
  const expected = await expectedAnswer(file, checkedBy(task));
  const trials = new Map<string, Trial[]>();
  results.set(task.name, trials);
  for (let run = 0; run < flags.runs; run++) {
    for (const { name, run: timed } of task.memoryMb ? [own] : contenders) {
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
