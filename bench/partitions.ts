// Times finding a table's ten largest partitions, beside Cassandra's `sstablepartitions`. docs/performance.md gives the
// method.
import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Command } from 'commander';
import { lineitemFolder } from './lineitem.ts';
import { launchCli } from './own.ts';
import { Results } from './results.ts';
import { timeSstablepartitions, writeShapes } from './shapes/java.ts';
import { summary } from './summary.ts';

const PEER = 'sstablepartitions';

const flags = new Command('npm run bench:partitions --')
  .option('--scale <factor>', "TPC-H's scale. A tenth of it is timed too", Number, 1)
  .option('--runs <count>', 'timed runs of each', Number, 3)
  .option('--shapes <folder>', 'the generator of the table `users`', '../shared/shapes')
  .parse()
  .opts<{ scale: number; runs: number; shapes: string }>();

const tables: { name: string; table: string; folder: string; where: string[]; pattern: RegExp }[] = [];
for (const scale of [flags.scale / 10, flags.scale]) {
  const folder = await lineitemFolder(scale);
  const [name, pattern] = [`lineitem at ${scale}`, /^tpch\/lineitem-.*\/snapshots\/one\/.*-Data\.db$/];
  tables.push({ name, table: 'tpch."lineitem$partitions"', folder, where: ['--backup-name', 'one'], pattern });
}
if (existsSync(flags.shapes)) {
  const [folder, pattern] = [await writeShapes(flags.shapes), /^shapes\/users\/.*-Data\.db$/];
  tables.push({ name: 'users', table: 'shapes."users$partitions"', folder, where: ['--no-coverage-check'], pattern });
} else console.log(`The table users was not timed: ${flags.shapes} is not there.`);

const results = new Results();
for (let round = 0; round < flags.runs; round++) {
  for (const { name, table, folder, where, pattern } of tables) {
    const files = (await readdir(folder, { recursive: true })).filter((path) => pattern.test(path));
    for (const [detail, list, options] of [
      ['sizes', 'bytes, #1', ['--partitions-only']],
      ['all figures', 'bytes, *', []],
    ] as const) {
      const ours = await launchCli([
        'query',
        `SELECT ${list} FROM ${table} ORDER BY 1 DESC LIMIT 10`,
        '--backup',
        folder,
        ...where,
      ]);
      const sizes = ours.rows!.map(([bytes]) => Number(bytes));
      // It has no top ten, so it is told the size to list from.
      const from = ['--min-size', String(sizes.at(-1))];
      const theirs = await timeSstablepartitions([...options, ...from, ...files.map((path) => join(folder, path))]);
      // It looks at one file at a time, so with several it sees only parts of a partition.
      const largest = Math.max(...theirs.rows!.map(([bytes]) => Number(bytes)));
      if (files.length === 1 ? sizes[0] !== largest : !(sizes[0]! >= largest))
        throw new Error(`The largest partition of ${name} has ${largest} bytes, and not ${sizes[0]}.`);
      results.add(`${name}, ${detail}`, PEER, theirs);
      results.add(`${name}, ${detail}`, 'ringscan', ours);
    }
  }
}
console.log(summary(results, PEER));
