#!/usr/bin/env node
import './thread-pool.cts';
import module from 'node:module';
import { join } from 'node:path';
import { cachePath } from '../platform/cache.ts';
import { tuneHeapForScans } from '../platform/heap.ts';

tuneHeapForScans();
// Loading the code is most of a short query's time. Node 20 has no such cache.
const { enableCompileCache } = module as { enableCompileCache?: (folder: string) => void };
enableCompileCache?.(join(cachePath(), 'compiled'));

const { CommanderError } = await import('commander');
const { program } = await import('./program.ts');
const { report, USAGE_STATUS } = await import('./terminal.ts');

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : USAGE_STATUS;
  else process.exitCode = report(error, program.opts<{ verbose?: boolean }>().verbose === true);
}
// A connection attempt that was given up can hold the process for seconds more.
setTimeout(() => process.stdout.write('', () => process.exit()), 200).unref();
