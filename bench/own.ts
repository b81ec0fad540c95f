import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { type Contender, type Task, timedFromLaunch, type Trial } from './contender.ts';

const run = promisify(execFile);
const CLI = join(import.meta.dirname, '../dist/cli/main.js');

async function trial(contender: string, port: number, task: Task): Promise<Trial> {
  const args = [join(import.meta.dirname, 'trial.ts'), contender, String(port), JSON.stringify(task)];
  return JSON.parse((await run(process.execPath, args)).stdout) as Trial;
}

export function floor(port: number): Contender {
  return {
    name: 'floor',
    run: async (task) => (['query', 'csv', 'parquet'].includes(task.kind) ? trial('floor', port, task) : undefined),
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
  return { name: 'ringscan', run: (task) => (task.kind === 'launch' ? launch(task) : trial('ringscan', port, task)) };
}
