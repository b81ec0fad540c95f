import type { Command } from 'commander';
import { RingscanError } from '../../core/errors.ts';
import { statsOnStack } from '../../core/run/runner.ts';
import { inspectionOf } from '../inspect/inspection.ts';
import { addResultFlags, noteReading, type ResultFlags, writeResult } from '../results.ts';
import { addExportFlag, exportOnStack } from '../stack-export.ts';
import { addStatement, type StatementFlags, withStatement } from '../statement.ts';

type QueryFlags = StatementFlags & ResultFlags & { readonly export?: boolean };

export function addQuery(program: Command): void {
  const command = program
    .command('query')
    .description('run a SELECT, or SHOW TABLES, DESCRIBE, SUMMARIZE or EXPLAIN, and write its rows')
    .addHelpText(
      'after',
      '\nExample:\n  ringscan query "SELECT city, count(*) FROM shop.orders WHERE total > ? GROUP BY city" --param 100',
    );
  addExportFlag(addResultFlags(command));
  addStatement(command).action((sql: string | undefined, flags: QueryFlags) =>
    withStatement(sql, flags, async (connection, request, signal) => {
      const { runner } = connection;
      const inspection = inspectionOf(request.sql);
      if (inspection) {
        if (flags.export) throw new RingscanError('USAGE', '--export takes only a SELECT. Use --output.');
        const { inspect } = await import('../inspect/inspect.ts');
        return inspect(inspection, { connection, requestOf: async (sql) => ({ ...request, sql }), flags, signal });
      }
      if (flags.export) return noteReading(statsOnStack(await exportOnStack(flags, runner, request, signal)), flags);
      return writeResult(flags, runner, (options) =>
        runner.run(request, { ...options, partitionBy: flags.partitionBy, signal }),
      );
    }),
  );
}
