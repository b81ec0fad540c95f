import type { Command } from 'commander';
import { printable } from '../../core/formats/table-text.ts';
import { addStatement, type StatementFlags, withStatement } from '../statement.ts';
import { output } from '../terminal.ts';

export function addExplain(program: Command): void {
  const command = program
    .command('explain')
    .description("show a query's plan, reading no rows")
    .addHelpText('after', '\nExample:\n  ringscan explain "SELECT count(*) FROM shop.orders WHERE total > 100"');
  addStatement(command).action((sql: string | undefined, flags: StatementFlags) =>
    withStatement(sql, flags, async (runner, request) => output(`${printable(await runner.explain(request), '\n')}\n`)),
  );
}
