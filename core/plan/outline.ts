// A table as SQL sees it, for tools that browse a schema.
import * as z from 'zod';
import type { Table } from '../cql/table.ts';
import { factColumns, type InnerKind } from '../sources/inner-tables.ts';
import type { QueryOptions } from '../sources/options.ts';
import type { Source } from '../sources/source.ts';
import { meaningOf } from './meanings.ts';
import { sqlColumnsOf, standInFor } from './stand-in.ts';

export const meaningSchema = z
  .string()
  .optional()
  .describe("Its type with TIMESTAMP WITH TIME ZONE for CQL's timestamp, and JSON for its inet.");

export const outlineSchema = z.object({
  keyspace: z.string(),
  name: z.string(),
  columns: z.array(
    z.object({
      name: z.string(),
      type: z.string(),
      meaning: meaningSchema,
      role: z.enum(['partition', 'clustering', 'static', 'regular']),
    }),
  ),
});

export type Outline = z.infer<typeof outlineSchema>;

export async function outlinesIn(source: Source, options: QueryOptions): Promise<Outline[]> {
  return (await (await source.open(options)).tables()).map(outlineOf);
}

/** The outline of `"table$partitions"` or `"table$files"`. A token is given the type that holds any partitioner's. */
export function innerOutline({ keyspace, name, columns }: Outline, kind: InnerKind): Outline {
  const key = columns.filter(({ role }) => role === 'partition');
  const facts = factColumns(
    kind,
    key.map((column) => column.name),
    'varint',
  );
  const outline = outlineOf({ keyspace, name: `${name}$${kind}`, columns: facts });
  return { ...outline, columns: [...(kind === 'files' ? [] : key), ...outline.columns] };
}

function outlineOf(table: Table): Outline {
  const columns = sqlColumnsOf(standInFor(table, '', [])).map((column, at) => {
    const { type, role } = table.columns[at]!;
    const meaning = meaningOf(type);
    return { ...column, meaning: meaning === column.type ? undefined : meaning, role };
  });
  return { keyspace: table.keyspace, name: table.name, columns };
}
