import * as z from 'zod';

/** What some of a job's work took. */
export const usageSchema = z.object({
  /** Rows received from Cassandra, or the live rows of a backup once it is merged. */
  rowsRead: z.number(),
  bytesRead: z.number(),
  /** Rows written to partials. */
  rowsKept: z.number(),
  retries: z.number(),
  /** Requests for a backup's bytes. */
  backupReads: z.number().default(0),
  /** What a cache gave in place of the backup, and the requests that listed or added to it. */
  cachedBytes: z.number().default(0),
  cacheWrites: z.number().default(0),
  /** Of a comparison: the keys that either side has, and those that never stood still long enough to be judged. */
  rowsCompared: z.number().default(0),
  rowsChanging: z.number().default(0),
  /** Tasks that committed, and the parts that they wrote. */
  tasks: z.number(),
  parts: z.number(),
  /** Time spent in those tasks, and that time multiplied by their share of a function's memory. */
  taskSeconds: z.number(),
  gbSeconds: z.number(),
  slowestSeconds: z.number(),
});

export type Usage = z.infer<typeof usageSchema>;

export const NO_USAGE: Usage = {
  rowsRead: 0,
  bytesRead: 0,
  rowsKept: 0,
  retries: 0,
  backupReads: 0,
  cachedBytes: 0,
  cacheWrites: 0,
  rowsCompared: 0,
  rowsChanging: 0,
  tasks: 0,
  parts: 0,
  taskSeconds: 0,
  gbSeconds: 0,
  slowestSeconds: 0,
};

export function addUsage(a: Usage, b: Partial<Usage>): Usage {
  const sum = { ...a };
  for (const key of Object.keys(NO_USAGE) as (keyof Usage)[]) sum[key] += b[key] ?? 0;
  return { ...sum, slowestSeconds: Math.max(a.slowestSeconds, b.slowestSeconds ?? 0) };
}

export function taskUsage(milliseconds: number, gigabytes: number, parts: number): Partial<Usage> {
  const seconds = milliseconds / 1000;
  return { tasks: 1, parts, taskSeconds: seconds, gbSeconds: seconds * gigabytes, slowestSeconds: seconds };
}
