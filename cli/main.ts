#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { tuneHeapForScans } from '../platform/heap.ts';
import { addDemo } from './commands/demo.ts';
import { addExplain } from './commands/explain.ts';
import { addJobs } from './commands/jobs.ts';
import { addLoad } from './commands/load.ts';
import { addQuery } from './commands/query.ts';
import { addShell } from './commands/shell.ts';
import { report, USAGE_STATUS } from './terminal.ts';

tuneHeapForScans();

const program = new Command('ringscan')
  .description('Analytical SQL over live Cassandra tables.')
  .option('--verbose', 'show the stack trace and the cause of an error')
  .configureHelp({ showGlobalOptions: true })
  .addHelpText('after', '\nExample:\n  ringscan query --host 10.0.0.5 "SELECT count(*) FROM shop.orders"')
  .exitOverride();

for (const add of [addQuery, addExplain, addShell, addLoad, addJobs, addDemo]) add(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : USAGE_STATUS;
  else process.exitCode = report(error, program.opts<{ verbose?: boolean }>().verbose === true);
}
// A connection attempt that was given up can hold the process for seconds more.
setTimeout(() => process.stdout.write('', () => process.exit()), 200).unref();
