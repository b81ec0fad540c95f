import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parse } from 'csv-parse/sync';
import type { ConnectOptions } from '../core/api/options.ts';
import { type Contender, type Task, timedFromLaunch, type Trial } from './contender.ts';

const run = promisify(execFile);
const CLI = join(import.meta.dirname, '../dist/cli/main.js');

/** `launcher` is a command to run it under. */
export async function trial(
  contender: 'floor' | 'ringscan',
  where: ConnectOptions,
  task: Task,
  launcher: readonly string[] = [],
): Promise<Trial> {
  const script = join(import.meta.dirname, 'trial.ts');
  const [file, ...args] = [
    ...launcher,
    process.execPath,
    script,
    contender,
    JSON.stringify(where),
    JSON.stringify(task),
  ];
  return JSON.parse((await run(file, args, { maxBuffer: Infinity })).stdout) as Trial;
}

/** Its rows are those of the CSV that it prints, after a header. */
export function launchNode(args: readonly string[], status = 0): Promise<Trial> {
  return timedFromLaunch(async (launched) => {
    const running = run(process.execPath, args, { maxBuffer: Infinity });
    launched(running.child.pid!);
    const { stdout } = await running.catch((error: { code: unknown; stdout: string }) => {
      if (error.code !== status) throw error as unknown;
      return error;
    });
    return rowsOfCsv(stdout);
  });
}

export function launchCli(args: readonly string[], status?: number): Promise<Trial> {
  return launchNode([CLI, ...args, '--format', 'csv'], status);
}

export function rowsOfCsv(text: string): string[][] {
  return parse(text, { fromLine: 2 });
}

export function floor(port: number): Contender {
  return {
    name: 'floor',
    run: async (task) =>
      ['query', 'batch', 'csv', 'parquet'].includes(task.kind) ? trial('floor', { port }, task) : undefined,
  };
}

export function ringscan(port: number): Contender {
  const launch = ({ sql }: Task): Promise<Trial> => launchCli(['query', sql, '--port', String(port)]);
  return {
    name: 'ringscan',
    run: (task) => (task.kind === 'launch' ? launch(task) : trial('ringscan', { port }, task)),
  };
}
