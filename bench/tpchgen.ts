import { join } from 'node:path';
import { run } from '../localstack/host/run.ts';
import type { Workspace } from '../localstack/host/workspace.ts';
import { installEnvironment } from '../localstack/python/environments.ts';

/** Writes TPC-H's tables, or only one, into `target` as TABLE.parquet. */
export async function generateTpch(scale: number, target: string, workspace: Workspace, only?: string): Promise<void> {
  const environment = await installEnvironment('tpchgen', 'the TPC-H generator', import.meta.dirname);
  const args = ['parquet', '-s', String(scale), ...(only ? [`--tables=${only}`] : []), `--output-dir=${target}`];
  await run(workspace, `Generating ${only ?? 'TPC-H'}`, { file: join(environment, 'bin/tpchgen-cli'), args });
}
