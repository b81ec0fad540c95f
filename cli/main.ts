#!/usr/bin/env node
import { CommanderError } from 'commander';
import { tuneHeapForScans } from '../platform/heap.ts';
import { program } from './program.ts';
import { report, USAGE_STATUS } from './terminal.ts';

tuneHeapForScans();

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : USAGE_STATUS;
  else process.exitCode = report(error, program.opts<{ verbose?: boolean }>().verbose === true);
}
// A connection attempt that was given up can hold the process for seconds more.
setTimeout(() => process.stdout.write('', () => process.exit()), 200).unref();
