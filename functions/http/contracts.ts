// What each route takes and gives. The same schemas check requests and make the OpenAPI document.
import * as z from 'zod';
import { statusSchema } from '../../core/job/status.ts';
import { MOST_IN_BATCH } from '../../core/job/submit.ts';
import { jobIdSchema, queryRequestSchema } from '../../core/plan/request.ts';
import {
  batchBodySchema,
  downloadBodySchema,
  endedBodySchema,
  explainBodySchema,
  tablesBodySchema,
} from '../../core/run/remote/wire.ts';
import {
  cursorSchema,
  idempotencyKeySchema,
  MOST_PAGE_ROWS,
  MOST_WAIT_SECONDS,
  pageSchema,
  submittedSchema,
  USUAL_PAGE_ROWS,
} from '../queries/schemas.ts';
import { runChangesSchema } from '../reports/changes.ts';
import { reportFormatSchema, reportNameSchema } from '../reports/messages.ts';
import { runBackupSchema } from '../reports/run-backup.ts';
import type { Route } from './routes.ts';

export interface Contract {
  readonly name: string;
  readonly summary: string;
  readonly path?: z.ZodObject;
  readonly query?: z.ZodObject;
  /** By their names in lower case. */
  readonly headers?: z.ZodObject;
  readonly body?: z.ZodType;
  readonly response: z.ZodType;
  /** The statuses of success, and what each means. Default 200. */
  readonly successes?: Readonly<Record<number, string>>;
}

export const COMPONENTS = '#/components/schemas';

/** Each query is checked as it starts, so that a wrong one fails alone. */
const batchSchema = z.strictObject({
  queries: z
    .array(z.unknown().meta({ $ref: `${COMPONENTS}/Query` }))
    .min(1)
    .max(MOST_IN_BATCH),
});

const withKey = z.object({ 'idempotency-key': idempotencyKeySchema.optional() });

const ofJob = z.object({ id: jobIdSchema });

function wholeNumber(least: number, most: number): z.ZodType<number> {
  const fromDigits = (text: unknown): unknown => (typeof text === 'string' && /^\d+$/.test(text) ? Number(text) : text);
  return z.preprocess(fromDigits, z.int().min(least).max(most));
}

const latestRunSchema = z.object({
  name: z.string(),
  scheduledTime: z.iso.datetime(),
  job: z.string(),
  rows: z.number(),
  backup: runBackupSchema.optional(),
  changes: runChangesSchema.optional(),
  location: statusSchema.shape.location,
  files: z.array(z.object({ format: reportFormatSchema, bytes: z.number(), url: z.url() })),
  expiresAt: z.iso.datetime(),
});

export const CONTRACTS = {
  'POST /queries': {
    name: 'submitQuery',
    summary: 'Plans a query and starts its job',
    query: z.strictObject({
      wait: wholeNumber(0, MOST_WAIT_SECONDS).optional().describe('Seconds to wait for the first rows.'),
    }),
    headers: withKey,
    body: queryRequestSchema,
    response: submittedSchema,
    successes: { 200: 'The job ended within `wait`.', 202: 'The job was started.' },
  },
  'GET /queries': {
    name: 'listJobs',
    summary: "The caller's most recent jobs, newest first. An operator gets everyone's",
    query: z.strictObject({ limit: wholeNumber(1, 200).default(20) }),
    response: z.object({ jobs: z.array(statusSchema) }),
  },
  'GET /queries/{id}': {
    name: 'getJob',
    summary: "A job's state, progress, statistics, cost and error",
    path: ofJob,
    response: statusSchema,
  },
  'DELETE /queries/{id}': {
    name: 'endJob',
    summary: 'Cancels a running job, or removes one that has ended',
    path: ofJob,
    response: endedBodySchema,
  },
  'GET /queries/{id}/rows': {
    name: 'getRows',
    summary: "A page of a job's result",
    path: ofJob,
    query: z.strictObject({
      cursor: cursorSchema.optional(),
      limit: wholeNumber(1, MOST_PAGE_ROWS).default(USUAL_PAGE_ROWS).describe('The most rows. A page may have fewer.'),
    }),
    response: pageSchema,
  },
  'GET /queries/{id}/download': {
    name: 'getLinks',
    summary: "Short-lived links to a job's result files",
    path: ofJob,
    query: z.strictObject({ cursor: cursorSchema.optional(), parts: z.enum(['true', 'false']).default('false') }),
    response: downloadBodySchema,
  },
  'POST /queries/{id}/resume': {
    name: 'resumeJob',
    summary: 'Reruns the unfinished splits of a job that failed or was cancelled',
    path: ofJob,
    response: statusSchema,
    successes: { 202: 'A new run was started.' },
  },
  'POST /batches': {
    name: 'submitBatch',
    summary: 'Starts a job for each of several queries. Those with equal options share their scans',
    headers: withKey,
    body: batchSchema,
    response: batchBodySchema,
    successes: { 202: 'Each query was started, or refused.' },
  },
  'POST /explain': {
    name: 'explainQuery',
    summary: "A query's plan. No row is read",
    body: queryRequestSchema,
    response: explainBodySchema,
  },
  'GET /tables': {
    name: 'listTables',
    summary: 'The tables that can be queried, with their columns',
    query: z.strictObject({ backup: z.string().optional(), backupName: z.string().optional() }),
    response: tablesBodySchema,
  },
  'GET /reports/{name}': {
    name: 'getReport',
    summary: "A report's latest whole run",
    path: z.object({ name: reportNameSchema }),
    response: latestRunSchema,
  },
  'GET /openapi.json': {
    name: 'getOpenApi',
    summary: 'This document',
    response: z.looseObject({ openapi: z.string() }),
  },
} satisfies Record<Route, Contract>;
