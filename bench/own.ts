import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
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

export function floor(port: number): Contender {
  return {
    name: 'floor',
    run: async (task) =>
      ['query', 'batch', 'csv', 'parquet'].includes(task.kind) ? trial('floor', { port }, task) : undefined,
  };
}

export function ringscan(port: number): Contender {
  const launch = ({ sql }: Task): Promise<Trial> =>
    timedFromLaunch(async (launched) => {
      const query = run(process.execPath, [CLI, 'query', sql, '--port', String(port), '--format', 'csv']);
      launched(query.child.pid!);
      return (await query).stdout
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => line.split(','));
    });
  return {
    name: 'ringscan',
    run: (task) => (task.kind === 'launch' ? launch(task) : trial('ringscan', { port }, task)),
  };
}
