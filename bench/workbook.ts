// Times writing and reading a workbook beside openpyxl. Each program makes the same rows itself, so no server is needed.
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { Command } from 'commander';
import { counted, formatBytes } from '../core/values/quantities.ts';
import { run } from '../localstack/host/run.ts';
import { inWorkspace } from '../localstack/host/workspace.ts';
import { installEnvironment, pythonOf } from '../localstack/python/environments.ts';
import { measuredCli, peakIn } from './peak.ts';

const { rows } = new Command('npm run bench:workbook --')
  .option('--rows <count>', 'of the large workbook; the small one has a quarter', Number, 1_000_000)
  .parse()
  .opts<{ rows: number }>();

/** The command wants a source, though these queries read none. */
const BACKUP = join(import.meta.dirname, '../localstack/sample/snapshot');
const python = pythonOf(
  await installEnvironment('workbooks', 'openpyxl and XlsxWriter', join(import.meta.dirname, '../test/support')),
);

type Program = ReturnType<typeof measuredCli>;

const openpyxl = (...args: string[]): Program => ({
  file: python,
  args: [join(import.meta.dirname, 'workbook.py'), ...args],
});
const ringscan = (...args: string[]): Program => measuredCli('query', '--backup', BACKUP, ...args);

const ordersOf = (count: number): string => `
  SELECT n AS id, 'customer ' || n AS customer, ['Oslo', 'Bern', 'Lima', 'São Paulo'][n % 4 + 1] AS city,
    n * 7919 % 100000 * 0.01 AS total, DATE '2024-01-01' + (n % 365)::INT AS day,
    TIMESTAMP '2024-01-01' + to_seconds(n) AS placed, n % 3 = 0 AS paid
  FROM range(${count}) t(n)`;

await inWorkspace(async (workspace) => {
  /** From launch to exit. */
  async function trial(title: string, program: Program, expected = ''): Promise<void> {
    const started = performance.now();
    const output = await run(workspace, title, program);
    const seconds = (performance.now() - started) / 1000;
    if (!output.includes(expected)) throw new Error(`${title} gave a wrong answer: ${output}`);
    console.log(`${title}: ${seconds.toFixed(1)} s${peakIn(output)}`);
  }

  const [ours, theirs] = [join(workspace.folder, 'ringscan.xlsx'), join(workspace.folder, 'openpyxl.xlsx')];
  for (const count of [Math.round(rows / 4), rows]) {
    await trial(`ringscan writes ${counted(count, 'row')}`, ringscan(ordersOf(count), '--output', ours));
    await trial(`openpyxl writes ${counted(count, 'row')}`, openpyxl('write', theirs, String(count)));
  }
  for (const [writer, path] of Object.entries({ ringscan: ours, openpyxl: theirs })) {
    const file = `${writer}'s workbook of ${formatBytes((await stat(path)).size)}`;
    const sql = `SELECT 'rows ' || count(*) FROM f SEMI JOIN (${ordersOf(rows)}) USING (id, customer, city, total, day, placed, paid)`;
    await trial(`ringscan reads ${file}`, ringscan(sql, '--with', `f=${path}`, '--format', 'csv'), `rows ${rows}\n`);
  }
  await trial("openpyxl reads ringscan's workbook", openpyxl('read', ours), `rows ${rows}\n`);
});
