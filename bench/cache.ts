// Times `ringscan serve` as it fills its cache, beside having none, and over a full one, beside DuckDB on Parquet.
import { existsSync } from 'node:fs';
import { readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Argument, Command } from 'commander';
import { messageOf } from '../core/errors.ts';
import { scratchFolder } from '../core/scratch-folder.ts';
import { rootIn } from '../core/sources/cache/folder-cache.ts';
import dashboard from './cache/dashboard.json' with { type: 'json' };
import { duckdbOn, type Rows, runCli, serving, type Side } from './cache/sides.ts';
import { lineitemFolder } from './lineitem.ts';
import lineitemQueries from './queries.json' with { type: 'json' };
import { writeShapes } from './shapes/java.ts';
import { EXACTLY } from './tpc/compare.ts';

const PARTS = {
  fill: { title: 'The query that fills the cache', base: 'no cache', times: 1.5, plusMs: 0 },
  new: { title: 'A new query over cached columns', base: 'DuckDB', times: 1.5, plusMs: 50 },
  dashboard: { title: 'Eight queries together over cached columns', base: 'DuckDB', times: 2, plusMs: 0 },
};
type Part = keyof typeof PARTS;

const program = new Command('npm run bench:cache --')
  .addArgument(new Argument('[parts...]', 'default all').choices(Object.keys(PARTS)))
  .option('--scale <factor>', "TPC-H's scale factor, for lineitem", Number, 0.1)
  .option('--runs <count>', 'timed rounds, after one to warm up', Number, 5)
  .option('--query <name...>', 'run only these')
  .option('--shapes <folder>', "holds the shapes' generator and their queries", '../shared/shapes')
  .parse();
const flags = program.opts<{ scale: number; runs: number; query?: string[]; shapes: string }>();
const parts = (program.args.length > 0 ? program.args : Object.keys(PARTS)) as Part[];
// node-postgres reads a timestamp that has no zone in this process's.
process.env.TZ = 'UTC';

interface Task {
  readonly name: string;
  readonly queries: readonly string[];
}

const lines = new Map(parts.map((part): [Part, object[]] => [part, []]));
let asked = 0;

const median = (all: readonly number[]): number => {
  const sorted = all.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
};

function isSame(answers: readonly Rows[], expected: readonly Rows[]): boolean {
  const textsOf = (all: readonly Rows[]): string[] =>
    all.flat(2).map((value) => String(value instanceof Date ? value.toISOString() : value));
  const [values, wanted] = [textsOf(answers), textsOf(expected)];
  return values.length === wanted.length && values.every((value, at) => EXACTLY(value, wanted[at]!, true));
}

/** Each round times both sides, which take turns to go first. No query's text or result is ever the same twice. */
async function race(
  part: Part,
  task: Task,
  sides: [Side, Side],
  check: Side,
  before?: () => Promise<void>,
): Promise<object> {
  const ms: [number[], number[]] = [[], []];
  for (let round = 0; round <= flags.runs; round++) {
    const queries = task.queries.map((sql) => sql.replace(/ FROM (?=\w+\.|\()/, `, ${++asked} AS asked_${asked}$&`));
    const answers: Rows[][] = [];
    await before?.();
    for (const at of round % 2 ? [1, 0] : [0, 1]) {
      const started = performance.now();
      answers[at] = await sides[at]!.ask(queries);
      if (round > 0) ms[at]!.push(performance.now() - started);
    }
    const expected = check === sides[1] ? answers[1]! : await check.ask(queries);
    if (!answers.every((each) => isSame(each, expected))) throw new Error('An answer is wrong.');
  }
  const { base, times, plusMs } = PARTS[part];
  const spread = (all: number[]): string =>
    `${median(all).toFixed(0)} (${Math.min(...all).toFixed(0)}-${Math.max(...all).toFixed(0)})`;
  const paired = (of: (own: number, other: number) => number): number =>
    median(ms[0].map((own, round) => of(own, ms[1][round]!)));
  return {
    'ringscan, ms': spread(ms[0]),
    [`${base}, ms`]: spread(ms[1]),
    times: Number(paired((own, other) => own / other).toFixed(2)),
    target: paired((own, other) => own - times * other - plusMs) <= 0 ? 'met' : 'missed',
  };
}

async function record(part: Part, { name }: Task, measure: () => Promise<object>): Promise<void> {
  const figures = await measure().catch((error: unknown) => ((process.exitCode = 1), { failed: messageOf(error) }));
  lines.get(part)!.push({ query: name, ...figures });
  console.error(`${part}: ${JSON.stringify(lines.get(part)!.at(-1))}`);
}

async function raceOn(backup: string[], named: Record<string, string>, together: readonly Task[] = []): Promise<void> {
  const singles = Object.entries(named)
    .filter(([name]) => flags.query?.includes(name) ?? name !== 'lookup')
    .map(([name, sql]): Task => ({ name, queries: [sql] }));
  const tasksOf = (part: Part): readonly Task[] =>
    !parts.includes(part) ? [] : part === 'dashboard' ? together : singles;
  const sql = parts.flatMap(tasksOf).flatMap(({ queries }) => queries);
  const tables = [...new Set(sql.join().match(/(shapes|tpch)\.\w+/g))];
  if (tables.length === 0) return;

  const scratch = scratchFolder();
  const root = rootIn(scratch.path);
  const duckdb = await duckdbOn(tables, backup, scratch.path);
  const cached = await serving([...backup, '--cache', scratch.path]);
  if (parts.includes('fill')) {
    const plain = await serving([...backup, '--no-cache']);
    const empty = async (): Promise<void> => {
      for (const table of await readdir(root)) await rm(join(root, table), { recursive: true });
    };
    for (const task of tasksOf('fill'))
      await record('fill', task, async () => ({
        ...(await race('fill', task, [cached, plain], duckdb, empty)),
        // A query that can skip much of its table does that instead.
        fills: (await readdir(root)).length > 0,
      }));
    await plain.close();
  }
  if (parts.some((part) => part !== 'fill'))
    await runCli('cache', 'fill', ...tables, ...backup, '--cache', scratch.path);
  for (const part of ['new', 'dashboard'] as const)
    for (const task of tasksOf(part)) await record(part, task, () => race(part, task, [cached, duckdb], duckdb));
  await Promise.all([cached.close(), duckdb.close()]);
  scratch.remove();
}

await raceOn(['--backup', await lineitemFolder(flags.scale), '--backup-name', 'one'], lineitemQueries, [
  { name: 'dashboard', queries: dashboard },
]);
if (existsSync(flags.shapes)) {
  const queries = JSON.parse(await readFile(join(flags.shapes, 'queries.json'), 'utf8')) as Record<string, string>;
  await raceOn(['--backup', await writeShapes(flags.shapes), '--no-coverage-check'], queries);
} else console.log(`The shapes were not timed: ${flags.shapes} is not there.`);

console.log(`Medians of ${flags.runs} with the least and the most, with lineitem at scale ${flags.scale}.`);
for (const [part, all] of lines) {
  const { title, base, times, plusMs } = PARTS[part];
  console.log(`${title}, with a target of ${times} × ${base}${plusMs ? ` + ${plusMs} ms` : ''}:`);
  console.table(all);
}
