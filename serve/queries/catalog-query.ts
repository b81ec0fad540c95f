import { SqlError, STATES } from '../sql-error.ts';
import type { CatalogResult } from '../catalog/messages.ts';
import type { PreparedStatement } from '../statement.ts';
import type { Row } from '../types/cells.ts';
import type { ClientQuery, Services } from './services.ts';

export class ReadsServedTable extends SqlError {
  constructor() {
    super(STATES.unsupported, "A query can read the keyspaces' tables or PostgreSQL's catalog, but not both.");
  }
}

/** A query that PostgreSQL itself answers. One that `browses` sees the schema as it is now. */
export async function catalogQuery(
  { sql, types, searchPath, zone, caller, apply }: ClientQuery,
  browses: boolean,
  { schema, catalog }: Services,
  preparing: AbortSignal,
): Promise<PreparedStatement> {
  const ask = async (values: Row | undefined, signal: AbortSignal): Promise<CatalogResult> => {
    const tables = browses && values ? await schema.current() : schema.known;
    const result = await catalog.ask(
      { sql, types, searchPath: searchPath(), zone: zone().name, caller: values && (await caller?.()), values },
      tables,
      signal,
    );
    if (result.readsServedTable) throw new ReadsServedTable();
    for (const effect of result.effects) apply?.(effect);
    return result;
  };
  // It may name a new table in a constant, as with regclass.
  if (browses) await schema.current();
  const { parameters, fields } = await ask(undefined, preparing);
  return {
    parameters,
    describe: async () => fields,
    bind: async (values) => ({
      fields,
      verb: 'SELECT',
      async *batches(signal) {
        yield (await ask(values, signal)).rows;
      },
    }),
  };
}
