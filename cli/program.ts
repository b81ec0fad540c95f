import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { Command } from 'commander';
import { addBackups } from './commands/backups.ts';
import { addBatch } from './commands/batch.ts';
import { addCache } from './commands/cache.ts';
import { addCopy } from './commands/copy.ts';
import { addDelete } from './commands/delete.ts';
import { addDemo } from './commands/demo.ts';
import { addDiff } from './commands/diff.ts';
import { addExplain } from './commands/explain.ts';
import { addJobs } from './commands/jobs.ts';
import { addLoad } from './commands/load.ts';
import { addQuery } from './commands/query.ts';
import { addReports } from './commands/reports.ts';
import { addServe } from './commands/serve.ts';
import { addShell } from './commands/shell.ts';
import { refuseIdleFlags } from './ineffective-flags.ts';
import { rememberFlags } from './job-hints.ts';

/** The built file lies one folder deeper than its source, in dist/. */
const MANIFEST = extname(import.meta.url) === '.ts' ? '../package.json' : '../../package.json';
const { version } = createRequire(import.meta.url)(MANIFEST) as { version: string };

export const program = new Command('ringscan')
  .description('Analytical SQL over Cassandra tables, live or in a backup.')
  // There is no -V, which would also be found in a command's values, as in `--param -Vx`.
  .version(version, '--version', 'show the version of ringscan')
  .option('--verbose', 'show the stack trace and the cause of an error')
  .configureHelp({ showGlobalOptions: true })
  .addHelpText('after', '\nExample:\n  ringscan query --host 10.0.0.5 "SELECT count(*) FROM shop.orders"')
  .hook('preAction', (_, command) => refuseIdleFlags(command))
  .hook('preAction', (_, command) => rememberFlags(command))
  .exitOverride();

for (const add of [
  addQuery,
  addBatch,
  addExplain,
  addShell,
  addServe,
  addLoad,
  addCopy,
  addDiff,
  addDelete,
  addBackups,
  addCache,
  addJobs,
  addReports,
  addDemo,
])
  add(program);
