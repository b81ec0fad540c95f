import type { Command } from 'commander';
import type { RowSelection } from '../../core/api/changes/change.ts';
import type { DeleteOptions } from '../../core/api/changes/options.ts';
import { count, fragmentOf } from '../../core/api/column.ts';
import type { Step } from '../../core/api/steps.ts';
import { columnsWithRole, type Table } from '../../core/cql/table.ts';
import { orThrow, RingscanError } from '../../core/errors.ts';
import { quoteName } from '../../core/names.ts';
import { counted } from '../../core/values/quantities.ts';
import type { DeleteSpec } from '../../core/write/change-spec.ts';
import { addChangeFlags, type ChangeFlags, onlyOnce, pickedBy, showChange } from '../changes.ts';
import { withConnection } from '../connection.ts';
import { countIn, withOutcomes } from '../outcomes.ts';
import { windowTable } from '../table.ts';
import { note, output } from '../terminal.ts';
import { planUnmatched, type Telling, type UnmatchedFlags } from '../unmatched.ts';

interface DeleteFlags extends ChangeFlags, UnmatchedFlags {
  readonly yes?: boolean;
}

const EXAMPLE = `
Example:
  ringscan delete shop.orders --where "placed < '2020-01-01'"
  ringscan delete shop.orders --where "customer IN (SELECT id FROM gone)" --with gone=gone.csv --save old.csv --yes`;

const ROWS_SHOWN = 5;

export function addDelete(program: Command): void {
  const command = program
    .command('delete')
    .description('delete the rows for which a SQL condition holds; without --yes, only count them and show a few')
    .argument('<table>', 'keyspace.table')
    .requiredOption('--where <sql>', 'the condition', onlyOnce)
    .option('--yes', 'really delete')
    .option('--save <file>', 'first write the rows to this new file, which load can put back')
    .option(
      '--unmatched <file>',
      'write the rows of the --with file that match nothing to this new file; among several, NAME=FILE',
      (text: string, earlier: readonly string[] = []) => [...earlier, text],
    )
    .addHelpText('after', EXAMPLE);
  addChangeFlags(command).action((table: string, flags: DeleteFlags) =>
    withConnection(flags, async (connection, signal) => {
      const { deleteRows } = await import('../../core/api/changes/delete.ts');
      const picked = await pickedBy(table, flags, connection, signal);
      const options = { save: flags.save, allowUnsafe: flags.allowUnsafe, consistency: connection.given.consistency };
      const unmatched = await planUnmatched(picked, flags);
      if (!flags.yes) {
        await preview(picked, table, options, unmatched);
        // The file now exists, and so would be refused.
        const how = flags.unmatched ? 'give --yes in place of --unmatched' : 'add --yes';
        return note(`Nothing was deleted${flags.save === undefined ? '' : ' or saved'}. To go ahead, ${how}.`);
      }
      // Once the rows are gone, nothing matches.
      const onPlanned = (): Promise<void> => withOutcomes(picked, unmatched.requests, unmatched.tell);
      const title = `delete ${table} where ${flags.where}`;
      await showChange((onProgress) => deleteRows({ ...picked, title, onProgress, onPlanned }, table, options));
    }),
  );
}

async function preview(picked: RowSelection, table: string, options: DeleteOptions, unmatched: Telling): Promise<void> {
  const { requestOf, withSettledFiles } = await import('../../core/api/changes/change.ts');
  const { checkDelete } = await import('../../core/api/changes/delete.ts');
  const { step: input, signal } = picked;
  const { order, target } = await checkDelete(picked, table, options);
  const keys = columnsWithRole(target, 'partition', 'clustering').map(({ name }) => fragmentOf(quoteName(name)));
  // With an order, the first rows come from the same scan as the count.
  const steps: Step[] = [
    { kind: 'aggregate', input, keys: [], columns: [count().parts] },
    { kind: 'limit', input: { kind: 'order', input, keys }, count: ROWS_SHOWN },
  ];
  const requests = await Promise.all(steps.map((step) => requestOf(withSettledFiles(picked), step, signal)));
  await withOutcomes(picked, [...requests, ...unmatched.requests], async ([counting, first, ...others]) => {
    const rows = await countIn(orThrow(counting!));
    if (first instanceof RingscanError) note(`The rows cannot be shown: ${first.message}`);
    else if (rows > 0) await output(await windowTable(first!, ROWS_SHOWN, async () => rows));
    await output(
      `${counted(rows, 'row')} of ${table} would be deleted${rows > 0 ? `, with a tombstone for each ${unitOf(order, target)}` : ''}.\n`,
    );
    await unmatched.tell(others);
  });
}

function unitOf({ cover }: DeleteSpec, table: Table): string {
  if (cover.fixed === columnsWithRole(table, 'clustering').length) return 'row';
  return cover.fixed === 0 && !cover.isRange ? 'partition' : 'range of rows';
}
