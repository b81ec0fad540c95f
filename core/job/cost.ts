// What a job's work costs on AWS.
import * as z from 'zod';
import type { Usage } from './records/usage.ts';

export const costSchema = z.object({ dollars: z.number(), gbSeconds: z.number(), requests: z.number() });

export type Cost = z.infer<typeof costSchema>;

/** In dollars. */
export interface Prices {
  readonly gbSecond: number;
  readonly invocation: number;
  readonly queueRequest: number;
  /** PUT and LIST. */
  readonly storeWrite: number;
  readonly storeRead: number;
}

/** List prices in us-east-1, for x86 functions. */
export const LIST_PRICES: Prices = {
  gbSecond: 0.0000166667,
  invocation: 0.2e-6,
  queueRequest: 0.4e-6,
  storeWrite: 5e-6,
  storeRead: 0.4e-6,
};

/** What a task and a part cost in requests. A simulation test holds these to what the job steps really make. */
export const REQUESTS = {
  task: { storeWrites: 3.5, storeReads: 3, queue: 3 },
  part: { storeWrites: 1, storeReads: 1 },
};

export function costOf(
  {
    tasks,
    parts,
    gbSeconds,
    backupReads = 0,
    cacheWrites = 0,
  }: Pick<Usage, 'tasks' | 'parts' | 'gbSeconds'> & Partial<Usage>,
  prices: Prices,
): Cost {
  const writes = tasks * REQUESTS.task.storeWrites + parts * REQUESTS.part.storeWrites + cacheWrites;
  const reads = tasks * REQUESTS.task.storeReads + parts * REQUESTS.part.storeReads + backupReads;
  const messages = tasks * REQUESTS.task.queue;
  const dollars =
    gbSeconds * prices.gbSecond +
    tasks * prices.invocation +
    messages * prices.queueRequest +
    writes * prices.storeWrite +
    reads * prices.storeRead;
  return {
    dollars: Number(dollars.toPrecision(3)),
    gbSeconds: Number(gbSeconds.toFixed(3)),
    requests: Math.round(tasks + messages + writes + reads),
  };
}

export function sumOfCosts(costs: readonly Cost[]): Cost {
  const sum = (key: keyof Cost): number => sumOf(costs.map((cost) => cost[key]));
  return { dollars: sum('dollars'), gbSeconds: sum('gbSeconds'), requests: sum('requests') };
}

/** Without the stray digits that adding fractions leaves. */
export function sumOf(amounts: readonly number[]): number {
  return Number(amounts.reduce((sum, amount) => sum + amount, 0).toPrecision(10));
}

export function formatDollars(dollars: number): string {
  const digits = dollars < 1 ? { maximumSignificantDigits: 2 } : { minimumFractionDigits: 2, maximumFractionDigits: 2 };
  return `$${dollars.toLocaleString('en-US', digits)}`;
}
