import type { Command } from 'commander';
import { type Flags, withConnection } from '../connection.ts';
import { addLocalFlag, type LocalFlags, localPathsOf, readLocalTables } from '../local-tables.ts';
import { addJobFlags } from '../settings.ts';

export function addShell(program: Command): void {
  const command = program
    .command('shell')
    .description('type queries, with history and completion')
    .addHelpText('after', '\nExample:\n  ringscan shell --host 10.0.0.5 --keyspace shop');
  addJobFlags(addLocalFlag(command)).action(async (flags: Flags & LocalFlags) => {
    const { runShell } = await import('../shell/shell.ts');
    const { verbose = false } = program.opts<{ verbose?: boolean }>();
    await withConnection(
      flags,
      async (connection, signal) => {
        for (const [alias, table] of Object.entries((await readLocalTables(flags, connection, signal)) ?? {}))
          connection.views.set(alias.toLowerCase(), { kind: 'local', alias, read: () => Promise.resolve(table) });
        await runShell(connection, localPathsOf(flags), signal, verbose);
      },
      { asksMany: true },
    );
  });
}
