// What `copy`, `delete` and the resuming of their jobs share.
import type { Command } from 'commander';
import type { RowSelection } from '../core/api/changes/change.ts';
import type { Connection } from '../core/api/connection.ts';
import type { Step } from '../core/api/steps.ts';
import { RingscanError } from '../core/errors.ts';
import type { ChangeResult } from '../core/write/run-change.ts';
import type { Flags } from './connection.ts';
import { addLocalFlag, type LocalFlags, readLocalTables } from './local-tables.ts';
import { conditionWith } from './parameters.ts';
import { withProgress } from './progress.ts';
import { addJobFlags } from './settings.ts';
import { note } from './terminal.ts';

export interface ChangeFlags extends Flags, LocalFlags {
  readonly where?: string;
  readonly param?: readonly string[];
  readonly allowUnsafe?: boolean;
}

export function addChangeFlags(command: Command): Command {
  return addConditionFlags(
    command.option(
      '--allow-unsafe',
      'go ahead where a second run or a live write could come to harm, as with counters',
    ),
  );
}

export function addConditionFlags(command: Command): Command {
  command.option('--param <value...>', 'values for the ? in the condition, in order, or name=value for each $name');
  return addJobFlags(addLocalFlag(command));
}

/** Commander would keep only the last, and so pick more rows than were meant. */
export function onlyOnce(text: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new RingscanError('USAGE', 'Give --where once, and join the conditions with AND.');
  if (text.trim() === '')
    throw new RingscanError('USAGE', '--where is empty. Give a condition, or "true" for every row.');
  return text;
}

export async function pickedBy(
  table: string,
  flags: ChangeFlags,
  connection: Connection,
  signal: AbortSignal,
): Promise<RowSelection> {
  const all: Step = { kind: 'table', name: table };
  if (flags.where === undefined && (flags.with ?? flags.param))
    throw new RingscanError('USAGE', '--with and --param serve a condition, and there is none. Add --where.');
  const step: Step =
    flags.where === undefined
      ? all
      : { kind: 'filter', input: all, condition: conditionWith(flags.where, flags.param ?? []) };
  const sources = await readLocalTables(flags, connection, signal);
  return { connection, step, options: connection.defaults, sources, signal };
}

/** Shows the progress of a change, and then what it did. Says whether there was one. */
export async function showChange(
  change: (onProgress: RowSelection['onProgress']) => Promise<ChangeResult | undefined>,
): Promise<boolean> {
  const { describeChange } = await import('../core/write/run-change.ts');
  const started = performance.now();
  const changed = await withProgress(change);
  if (changed) note(`${describeChange(changed)} It took ${((performance.now() - started) / 1000).toFixed(1)} s.`);
  return changed !== undefined;
}
