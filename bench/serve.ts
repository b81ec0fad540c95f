// Times key lookups on an open connection to `ringscan serve`, beside Trino's, and watches its memory as rows stream.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import pg from 'pg';
import { startWithLineitem } from './lineitem.ts';
import { trinoLauncher } from './peers/trino.ts';

const CLI = join(import.meta.dirname, '../dist/cli/main.js');
const FETCH_ROWS = 10_000;
const SAMPLES = 6;

const flags = new Command('npm run bench:serve --')
  .option('--scale <factor>', "TPC-H's scale factor", Number, 0.3)
  .option('--lookups <count>', 'timed lookups of each kind, after as many to warm up', Number, 200)
  .option('--peers', 'also run Trino (which needs Java 24 or 25)')
  .parse()
  .opts<{ scale: number; lookups: number; peers?: boolean }>();

const { node } = await startWithLineitem(flags.scale);
const server = spawn(
  process.execPath,
  [CLI, 'serve', '--no-query-log', '--listen', '127.0.0.1:0', '--port', String(node.port)],
  {
    env: { ...process.env, RINGSCAN_SERVE_PASSWORD: '' },
    stdio: ['ignore', 'pipe', 'inherit'],
  },
);
process.on('exit', () => server.kill());
const client = new pg.Client(String(await once(server.stdout, 'data')).trim());
await client.connect();
const trino = flags.peers ? await (await trinoLauncher(node.port))() : undefined;

const own = async (text: string): Promise<unknown[][]> => (await client.query({ text, rowMode: 'array' })).rows;
const contenders = { ringscan: own, ...(trino && { Trino: trino.query }) };

/** TPC-H uses the first seven keys of every 32. */
const KINDS: Record<string, (round: number) => string> = {
  'one row': (round) =>
    `SELECT l_partkey, l_comment FROM tpch.lineitem WHERE l_orderkey = ${32 * round + 1} AND l_linenumber = 1`,
  'a partition, sorted': (round) =>
    `SELECT l_linenumber, l_quantity FROM tpch.lineitem WHERE l_orderkey = ${32 * round + 2} ORDER BY l_linenumber`,
};

for (const [kind, sqlOf] of Object.entries(KINDS)) {
  const times = new Map(Object.keys(contenders).map((name): [string, number[]] => [name, []]));
  for (let round = 0; round < 2 * flags.lookups; round++) {
    const answers = new Set<string>();
    for (const [name, query] of Object.entries(contenders)) {
      const started = performance.now();
      const rows = await query(sqlOf(round));
      if (round >= flags.lookups) times.get(name)!.push(performance.now() - started);
      if (rows.length === 0) throw new Error(`${name} found no row for ${sqlOf(round)}`);
      answers.add(JSON.stringify(rows.map((row) => row.map((value) => Number(value) || value))));
    }
    if (answers.size > 1) throw new Error(`The answers to ${sqlOf(round)} differ: ${[...answers].join(' and ')}`);
  }
  for (const [name, all] of times) {
    const at = (share: number): string => all.toSorted((a, b) => a - b)[Math.floor(share * all.length)]!.toFixed(1);
    console.log(`${kind}: ${name} takes ${at(0.5)} ms at the median, and ${at(0.95)} ms at the 95th percentile.`);
  }
}
await trino?.stop();

const residentMb = (): number =>
  Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, 'utf8'))![1]) >> 10;
const sizes = [{ rows: 0, mb: residentMb() }];
const started = performance.now();
await client.query('BEGIN; DECLARE everything CURSOR FOR SELECT * FROM tpch.lineitem');
for (let count; (count = (await own(`FETCH ${FETCH_ROWS} everything`)).length) > 0;)
  sizes.push({ rows: sizes.at(-1)!.rows + count, mb: residentMb() });
console.log(
  `A cursor gave ${sizes.at(-1)!.rows} rows in ${((performance.now() - started) / 1000).toFixed(1)} s. The server held:`,
);
for (let sample = 0; sample <= SAMPLES; sample++) {
  const { rows, mb } = sizes[Math.round((sample / SAMPLES) * (sizes.length - 1))]!;
  console.log(`  ${mb} MB after ${rows} rows`);
}
await client.end();
server.kill();
await node.stop();
