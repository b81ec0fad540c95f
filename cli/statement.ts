import type { Command } from 'commander';
import { RingscanError } from '../core/errors.ts';
import type { Runner } from '../core/job/runner.ts';
import type { QueryRequest } from '../core/plan/request.ts';
import { type Flags, withConnection } from './connection.ts';
import { addConnectionFlags, addJobFlags } from './settings.ts';

export interface StatementFlags extends Flags {
  readonly param?: readonly string[];
}

/** Declares what every command that takes a query takes. */
export function addStatement(command: Command): Command {
  command.argument('[sql]', 'one SELECT').option('--param <value...>', 'values for the ? in the SQL, in order');
  return addJobFlags(addConnectionFlags(command));
}

/** Lends `work` the request that the arguments describe. */
export function withStatement(
  given: string | undefined,
  flags: StatementFlags,
  work: (runner: Runner, request: QueryRequest, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const params = [...(flags.param ?? [])];
  // --param takes every argument after it, so SQL that comes last ends up there.
  const sql = given ?? (params.length > 1 ? params.pop() : undefined);
  if (sql === undefined) throw new RingscanError('USAGE', 'Give a query, such as "SELECT count(*) FROM shop.orders".');
  return withConnection(flags, ({ runner, defaults }, signal) =>
    work(runner, { sql, params, options: defaults }, signal),
  );
}
