import type { Command } from 'commander';
import type { CopyResult } from '../../core/api/changes/copy.ts';
import { addChangeFlags, type ChangeFlags, onlyOnce, pickedBy, showChange } from '../changes.ts';
import { withConnection } from '../connection.ts';
import { zeroOrMore } from '../setting-list.ts';
import { note, output } from '../terminal.ts';

interface CopyFlags extends ChangeFlags {
  readonly to?: string;
  readonly asNew?: boolean;
  readonly ttl?: number;
  readonly create?: boolean;
  readonly dryRun?: boolean;
}

const EXAMPLE = `
Example:
  ringscan copy shop.orders shop.orders_by_customer
  ringscan copy shop.orders shop.orders --to new-cluster --create --dry-run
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
    .option('--create', "make the target from the source's schema, if it does not exist")
    .option('--dry-run', 'check the copy and count its rows, but change nothing; with --create, print the CQL')
    .addHelpText('after', EXAMPLE);
  addChangeFlags(command).action((source: string, target: string, flags: CopyFlags) =>
    withConnection(
      flags,
      async (connection, signal) => {
        const { copyRows } = await import('../../core/api/changes/copy.ts');
        const picked = await pickedBy(source, flags, connection, signal);
        const { asNew, ttl, allowUnsafe, create, dryRun, where, to: name } = flags;
        const title = `copy ${source} ${target}${where === undefined ? '' : ` where ${where}`}`;
        let counted: CopyResult | undefined;
        await showChange(async (onProgress) => {
          const to = name === undefined ? connection : await connection.others.named(name);
          // For a backup, the level says how many replicas to merge, and nothing about writing.
          const consistency = to.backups ? undefined : to.given.consistency;
          const result = await copyRows(
            { ...picked, title, onProgress },
            target,
            { asNew, ttl, allowUnsafe, create, dryRun, consistency },
            { connection: to, name },
          );
          if (dryRun) counted = result;
          return dryRun ? undefined : result;
        });
        if (counted) await showDryRun(counted);
      },
      { writes: flags.to === undefined },
    ),
  );
}

/** Only the CQL goes to standard output, so that it can be saved, edited and run. */
async function showDryRun(result: CopyResult): Promise<void> {
  const { describeDryRun } = await import('../../core/write/copy/dry-run.ts');
  for (const statement of result.statements) await output(`${statement};\n`);
  note(`${describeDryRun(result)} Nothing was changed.`);
}
