import * as z from 'zod';
import { jobIdSchema } from '../../plan/request.ts';
import { usageSchema } from './usage.ts';

const run = { job: jobIdSchema, run: z.int().min(1) };
/** Without a number, the first. */
const stage = { ...run, stage: z.int().min(0).optional() };

/** What a lane has finished so far. It travels with the lane's task. */
export const tallySchema = z.object({
  splits: z.int(),
  usage: usageSchema,
  /** Of the parts that it has written. */
  bytes: z.number().optional(),
  savedAt: z.number(),
});

const splitTaskSchema = z.object({
  /** A scan reads Cassandra. An exchange is a step of a shuffle or an export, and runs where reducers do. */
  kind: z.enum(['scan', 'exchange']),
  ...stage,
  /** The planned split, counting through all the stage's units. */
  position: z.int().min(0),
  /** Which piece of it that was handed on, which piece of that, and so on. Empty for the split itself. */
  pieces: z.array(z.int().min(0)),
  /** The rows that this lane has written for this scan, which a LIMIT counts. */
  kept: z.number(),
  tally: tallySchema,
  /** Of a piece: what its split has taken so far, and whether the rest of its lane has gone on without it. */
  seconds: z.number().optional(),
  bytesRead: z.number().optional(),
  isLeftBehind: z.literal(true).optional(),
});

const reduceTaskSchema = z.object({ kind: z.literal('reduce'), ...stage });

const watchTaskSchema = z.object({
  kind: z.literal('watch'),
  ...run,
  /** The markers seen last time, and since when there have been that many. */
  markers: z.int(),
  since: z.number(),
  /** Whether the unfinished tasks have been sent again since then. */
  resent: z.boolean().optional(),
});

export const taskSchema = z.discriminatedUnion('kind', [splitTaskSchema, reduceTaskSchema, watchTaskSchema]);

export type Tally = z.infer<typeof tallySchema>;
export type SplitTask = z.infer<typeof splitTaskSchema>;
export type ReduceTask = z.infer<typeof reduceTaskSchema>;
export type WatchTask = z.infer<typeof watchTaskSchema>;
export type Task = z.infer<typeof taskSchema>;
