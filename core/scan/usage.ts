import { z } from 'zod';

/** What reading some splits took. */
export const usageSchema = z.object({
  /** Rows received from Cassandra. */
  rowsRead: z.number(),
  bytesRead: z.number(),
  /** Rows written to partials. */
  rowsKept: z.number(),
  retries: z.number(),
});

export type Usage = z.infer<typeof usageSchema>;

export const NO_USAGE: Usage = { rowsRead: 0, bytesRead: 0, rowsKept: 0, retries: 0 };

export function addUsage(a: Usage, b: Partial<Usage>): Usage {
  const sum = { ...a };
  for (const key of Object.keys(NO_USAGE) as (keyof Usage)[]) sum[key] += b[key] ?? 0;
  return sum;
}
