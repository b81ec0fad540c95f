import type { Command } from 'commander';
import { addResultFlags, type ResultFlags, writeResult } from '../results.ts';
import { addStatement, type StatementFlags, withStatement } from '../statement.ts';

export function addQuery(program: Command): void {
  const command = program
    .command('query')
    .description('run a query and write its rows')
    .addHelpText(
      'after',
      '\nExample:\n  ringscan query "SELECT city, count(*) FROM shop.orders WHERE total > ? GROUP BY city" --param 100',
    );
  addStatement(addResultFlags(command)).action((sql: string | undefined, flags: StatementFlags & ResultFlags) =>
    withStatement(sql, flags, (runner, request, signal) =>
      writeResult(flags, runner, (options) => runner.run(request, { ...options, signal })),
    ),
  );
}
