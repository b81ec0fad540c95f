// Compares nodetool snapshots with CQL, on random tables and histories.
import { Command, Option } from 'commander';
import { FORMATS, startNodeWriting } from './formats.ts';
import { runTrial } from './trial.ts';

/** More tables share each run of nodetool, but each makes every change of schema slower. */
const SEEDS_IN_STEP = 100;

const program = new Command('npm run test:histories --')
  .option('--seeds <number>', 'how many; each gives one table and its history (default: 100, or 1 with --seed)', Number)
  .option('--seed <number>', 'the first seed (default: 1)', Number)
  .addOption(new Option('--format <name>', 'of the SSTables').choices(Object.keys(FORMATS)).default('nb'))
  .option('--version <number>', 'of Cassandra, such as 4.1.10')
  .addOption(new Option('--partitioner <name>').choices(['Murmur3Partitioner', 'RandomPartitioner']))
  .option('--rounds <number>', 'flushes in each history', Number, 5)
  .parse();
const { seed: first = 1, format, version, partitioner, rounds, ...flags } = program.opts();
const count = flags.seeds ?? (program.opts().seed === undefined ? SEEDS_IN_STEP : 1);
if (version?.startsWith('4.') && format !== 'nb') program.error(`Cassandra ${version} writes only format nb.`);

const port = Number(process.env.TEST_CASSANDRA_PORT);
const node = port ? { host: '127.0.0.1', port } : await startNodeWriting(format, { version, partitioner });
const started = performance.now();
const totals = { failed: 0, queries: 0, rows: 0 };
try {
  for (let done = 0; done < count;) {
    const seeds = Array.from({ length: Math.min(SEEDS_IN_STEP, count - done) }, (_, at) => first + done + at);
    const { failures, queries, rows, formats } = await runTrial(node, { seeds, format, rounds });
    if (formats.some((written) => written !== format)) throw new Error(`The node wrote ${formats}, not ${format}.`);
    // A history can be long, so only the first is shown. Each is in a file.
    if (totals.failed === 0 && failures.length > 0) console.log(`${failures[0].cql}\n`);
    for (const { report } of failures) console.log(`${report}\n`);
    totals.failed += failures.length;
    totals.queries += queries;
    totals.rows += rows;
    done += seeds.length;
    console.error(`${done} of ${count} seeds compared, ${totals.failed} failed`);
  }
} finally {
  await node.stop?.();
}

const seconds = Math.round((performance.now() - started) / 1000);
console.log(`Compared ${totals.queries} queries over ${totals.rows} rows in format ${format}, in ${seconds} s.`);
console.log(`histories: ${count - totals.failed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed === 0 && count > 0 ? 0 : 1;
