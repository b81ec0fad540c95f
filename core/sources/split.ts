import * as z from 'zod';
import type { TokenRange } from '../cql/partitioner.ts';

export const tokenSchema = z.string().regex(/^-?\d+$/);

/** How far an earlier scan got with a split, and what it learned. A planned split has none of these. */
const progress = {
  pagingState: z.string().optional(),
  pageSize: z.int().optional(),
  /** The rows that fill a page's bytes, going by the last page. */
  rowsThatFit: z.int().optional(),
  /** Read with the scan's statement of this name. `plain` wins. */
  relaxed: z.boolean().optional(),
  plain: z.boolean().optional(),
  /** A pause before each page, after the cluster said that it was overloaded. */
  pauseMs: z.number().optional(),
  /** How often the range was cut because it could not be read whole. */
  cuts: z.int().optional(),
};

export const splitSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('range'), start: tokenSchema, end: tokenSchema, ...progress }),
  /** Each key is one query, and holds the text of each of its columns, or for a batch, a list of such. */
  z.object({
    kind: z.literal('keys'),
    keys: z.array(z.array(z.union([z.string(), z.array(z.string())]))),
    ...progress,
  }),
]);

export type Split = z.infer<typeof splitSchema>;

export function rangeSplit({ start, end }: TokenRange): Split {
  return { kind: 'range', start: String(start), end: String(end) };
}

/** The partition keys that the splits look up. A split that is one query for a whole table has an empty one. */
export function keysOf(splits: readonly Split[]): string[][] {
  const queries = splits.flatMap((split) => (split.kind === 'keys' ? split.keys : []));
  return queries.flatMap((values) =>
    Array.isArray(values[0]) ? values[0].map((text) => [text]) : [values as string[]],
  );
}

export function describeSplit(split: Split): string {
  if (split.kind === 'range') return `tokens (${split.start}, ${split.end}]`;
  if (split.keys[0]?.length === 0) return 'its one split';
  const more = split.keys.length > 1 ? ` and ${split.keys.length - 1} more` : '';
  return `partition (${split.keys[0]?.flat().join(', ')})${more}`;
}
