// What a report of changes declares, and what each of its runs records.
import * as z from 'zod';
import { consistencySchema } from '../cql/consistency.ts';
import { parseTableName } from '../cql/table.ts';
import { usage } from '../errors.ts';
import { exportSchema } from '../plan/request.ts';
import { diffOptionsSchema } from '../sources/comparison.ts';
import { queryOptionsSchema } from '../sources/options.ts';
import { chooseBackup, type Declared } from '../sources/choose-backup.ts';

export const changesSchema = z.strictObject({
  table: z.string().min(1),
  ignore: diffOptionsSchema.shape.ignore,
  generation: z.int().min(1).optional(),
});

/** What a tick holds in place of a query. */
export const changesQuerySchema = z.strictObject({
  changes: changesSchema,
  options: queryOptionsSchema.optional(),
  export: exportSchema.optional(),
});

const backupMarkSchema = z.object({ name: z.string(), takenAt: z.iso.datetime() });

export const runChangesSchema = z
  .object({
    table: z.string(),
    ignore: z.array(z.string()),
    backup: z.string().describe("The name of the backups' location."),
    consistency: consistencySchema.optional(),
    generation: z.int(),
    since: backupMarkSchema.nullable().describe('The backup of the run before. Null if this run has every row.'),
  })
  .describe('What was compared, if the report gives changes.');

export type ChangesQuery = z.infer<typeof changesQuerySchema>;
export type BackupMark = z.infer<typeof backupMarkSchema>;
export type RunChanges = z.infer<typeof runChangesSchema>;
/** All that decides which rows a run sees in a backup. */
export type Subject = Omit<RunChanges, 'since'>;

export function subjectOf({ changes, options = {} }: ChangesQuery, declared: Declared): Subject {
  const { keyspace = options.keyspace, name } = parseTableName(changes.table);
  if (keyspace === undefined) throw usage('changes.table: write it as keyspace.table.');
  if (options.filter !== undefined) throw usage('options.filter: raw CQL cannot limit changes.');
  const backup = chooseBackup(options, declared);
  if (backup === undefined) throw usage('changes: they are found between two backups, so set options.backup.');
  const { ignore = [], generation = 1 } = changes;
  const { consistency } = options;
  return { table: `${keyspace}.${name}`, ignore: ignore.toSorted(), backup, consistency, generation };
}
