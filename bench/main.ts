// Times each query beside its floor. docs/performance.md gives the method.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Command, Option } from 'commander';
import { TableText } from '../core/formats/table-text.ts';
import { expectedAnswer, isRight } from './answers.ts';
import { startWithLineitem } from './lineitem.ts';
import queries from './queries.json' with { type: 'json' };
import type { Trial } from './trial.ts';

type Name = keyof typeof queries;

const flags = new Command('npm run bench --')
  .option('--scale <factor>', "TPC-H's scale factor", Number, 0.1)
  .option('--runs <count>', 'timed runs of each', Number, 5)
  .addOption(new Option('--query <name...>', 'run only these').choices(Object.keys(queries)))
  .parse()
  .opts<{ scale: number; runs: number; query?: Name[] }>();

const { node, file } = await startWithLineitem(flags.scale);

async function trial(contender: 'ringscan' | 'floor', name: Name): Promise<Trial> {
  const args = [join(import.meta.dirname, 'trial.ts'), contender, String(node.port), queries[name]];
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout) as Trial;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

function spread(trials: readonly Trial[]): string {
  const seconds = trials.map((each) => each.seconds);
  return `${median(seconds).toFixed(2)} (${Math.min(...seconds).toFixed(2)}-${Math.max(...seconds).toFixed(2)})`;
}

async function measure(name: Name): Promise<string[]> {
  const expected = await expectedAnswer(file, queries[name]);
  const floors: Trial[] = [];
  const own: Trial[] = [];
  for (let run = 0; run < flags.runs; run++) {
    floors.push(await trial('floor', name));
    own.push(await trial('ringscan', name));
    if (!isRight(own[run]!.rows!, expected))
      throw new Error(`Wrong answer to ${name}: ${JSON.stringify(own[run]!.rows)}`);
    console.error(`${name}: floor ${floors[run]!.seconds.toFixed(2)} s, ringscan ${own[run]!.seconds.toFixed(2)} s`);
  }
  console.error(`${name}: first row ${own[0]!.rows![0]?.join(', ')}`);
  const of = (figure: (trial: Trial) => number, trials = own): number => median(trials.map(figure));
  return [
    name,
    spread(floors),
    spread(own),
    (of(({ seconds }) => seconds) / of(({ seconds }) => seconds, floors)).toFixed(2),
    of(({ cpuSeconds }) => cpuSeconds).toFixed(2),
    of(({ cpuSeconds, rowsRead }) => (cpuSeconds / rowsRead) * 1e6).toFixed(2),
    of(({ peakMb }) => peakMb).toFixed(0),
  ];
}

console.error('Warming up...');
await trial('floor', 'q1');
const rows: string[][] = [];
for (const name of flags.query ?? (Object.keys(queries) as Name[]))
  rows.push((await measure(name)).map((cell) => JSON.stringify(cell)));
await node.stop();

const table = new TableText(
  ['query', 'floor, s', 'ringscan, s', '× floor', 'own CPU, s', 'µs a row read', 'peak MB'],
  rows,
);
console.log(`Scale ${flags.scale}: medians of ${flags.runs}, with the least and the most. Every answer was right.`);
console.log(table.header() + table.body(rows) + table.footer());
