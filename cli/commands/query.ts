import { type Command, Option } from 'commander';
import { type Format, FORMATS } from '../formats/formats.ts';
import { addStatement, type StatementFlags, withStatement } from '../statement.ts';
import { note, output } from '../terminal.ts';

interface Flags extends StatementFlags {
  readonly format: Format;
  readonly stats?: boolean;
}

export function addQuery(program: Command): void {
  const command = program
    .command('query')
    .description('run a query and print its rows')
    .addOption(new Option('--format <format>', 'how to write the rows').choices(Object.keys(FORMATS)).default('table'))
    .option('--stats', 'end standard error with a JSON line of statistics')
    .addHelpText(
      'after',
      '\nExample:\n  ringscan query "SELECT city, count(*) FROM shop.orders WHERE total > ? GROUP BY city" --param 100',
    );
  addStatement(command).action((sql: string | undefined, flags: Flags) =>
    withStatement(sql, flags, async (runner, request, signal) => {
      // The job ends before the first row is written, so that no part of an answer can be taken for the whole.
      const answer = await runner.run(request, { signal });
      try {
        for await (const text of FORMATS[flags.format](answer)) await output(text);
      } finally {
        await answer.dispose();
      }
      if (flags.stats) note(JSON.stringify(answer.stats()));
    }),
  );
}
