import type { Command } from 'commander';
import { type Flags, withConnection } from '../connection.ts';
import { addConnectionFlags, addJobFlags } from '../settings.ts';

export function addShell(program: Command): void {
  const command = program
    .command('shell')
    .description('type queries, with history and completion')
    .addHelpText('after', '\nExample:\n  ringscan shell --host 10.0.0.5 --keyspace shop');
  addJobFlags(addConnectionFlags(command)).action(async (flags: Flags) => {
    const { runShell } = await import('../shell/shell.ts');
    const { verbose = false } = program.opts<{ verbose?: boolean }>();
    await withConnection(flags, (connection, signal) => runShell(connection, signal, verbose));
  });
}
