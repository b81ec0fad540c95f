import type { Command } from 'commander';
import { Connection } from '../core/api/connection.ts';
import { RingscanError } from '../core/errors.ts';
import type { Runner } from '../core/job/runner.ts';
import type { QueryRequest } from '../core/plan/request.ts';
import { addSettings, jobFolder, readSettings } from './settings.ts';
import { cliPlatform, interruptibly } from './terminal.ts';

export interface StatementFlags extends Readonly<Record<string, unknown>> {
  readonly param?: readonly string[];
}

/** Declares what every command that takes a query takes. */
export function addStatement(command: Command): Command {
  command.argument('[sql]', 'one SELECT').option('--param <value...>', 'values for the ? in the SQL, in order');
  return addSettings(command);
}

/** Connects, lends `work` the request that the arguments describe, and closes. */
export async function withStatement(
  sql: string | undefined,
  flags: StatementFlags,
  work: (runner: Runner, request: QueryRequest, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const params = [...(flags.param ?? [])];
  // --param takes every argument after it, so SQL that comes last ends up there.
  const text = sql ?? (params.length > 1 ? params.pop() : undefined);
  if (text === undefined) throw new RingscanError('USAGE', 'Give a query, such as "SELECT count(*) FROM shop.orders".');
  const connection = await Connection.open(await readSettings(flags), cliPlatform, jobFolder());
  try {
    await interruptibly((signal) =>
      work(connection.runner, { sql: text, params, options: connection.defaults }, signal),
    );
  } finally {
    await connection.close();
  }
}
