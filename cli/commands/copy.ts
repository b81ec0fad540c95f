import type { Command } from 'commander';
import { addChangeFlags, type ChangeFlags, onlyOnce, pickedBy, showChange } from '../changes.ts';
import { withConnection } from '../connection.ts';
import { zeroOrMore } from '../setting-list.ts';

interface CopyFlags extends ChangeFlags {
  readonly to?: string;
  readonly asNew?: boolean;
  readonly ttl?: number;
}

const EXAMPLE = `
Example:
  ringscan copy shop.orders shop.orders_by_customer
  ringscan copy shop.orders shop.orders --to new-cluster
  ringscan copy shop.orders shop.orders --backup s3://backups/prod --host 10.0.0.5 --where "shop = 7" --as-new`;

export function addCopy(program: Command): void {
  const command = program
    .command('copy')
    .description("copy a table's rows to another, keeping each cell's write time and expiry")
    .argument('<source>', 'keyspace.table, on the cluster or in --backup')
    .argument('<target>', 'keyspace.table, whose columns are filled from those of the same names')
    .option('--where <sql>', 'copy only the rows for which this condition holds', onlyOnce)
    .option('--to <connection>', "the target's cluster: a connection of the config file")
    .option('--as-new', 'write every cell at the present time, so that deleted rows come back')
    .option(
      '--ttl <seconds>',
      'let every cell expire after this long, or with 0, never (default as in the source)',
      zeroOrMore('--ttl'),
    )
    .addHelpText('after', EXAMPLE);
  addChangeFlags(command).action((source: string, target: string, flags: CopyFlags) =>
    withConnection(
      flags,
      async (connection, signal) => {
        const { copyRows } = await import('../../core/api/changes/copy.ts');
        const picked = await pickedBy(source, flags, connection, signal);
        const { asNew, ttl, allowUnsafe, where, to: name } = flags;
        const title = `copy ${source} ${target}${where === undefined ? '' : ` where ${where}`}`;
        await showChange(flags, async (onProgress, connectTo) => {
          const to = name === undefined ? connection : await connectTo(name);
          // For a backup, the level says how many replicas to merge, and nothing about writing.
          const consistency = to.backups ? undefined : to.given.consistency;
          return copyRows(
            { ...picked, title, onProgress },
            target,
            { asNew, ttl, allowUnsafe, consistency },
            { connection: to, name },
          );
        });
      },
      { writes: flags.to === undefined },
    ),
  );
}
