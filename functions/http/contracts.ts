// What each route takes and gives. The same schemas check requests and make the OpenAPI document.
import * as z from 'zod';
import { jobListSchema, MOST_LISTED } from '../../core/job/listing.ts';
import { statusSchema } from '../../core/job/status.ts';
import { MOST_IN_BATCH } from '../../core/job/submit.ts';
import { jobIdSchema, queryRequestSchema } from '../../core/plan/request.ts';
import { reportNameSchema } from '../../core/reports/declaration.ts';
import {
  linkedReportSchema,
  reportListSchema,
  reportStatusSchema,
  startedRunSchema,
} from '../../core/reports/status.ts';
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

const ofReport = z.object({ name: reportNameSchema });

const instant = z.iso.datetime({ offset: true, error: 'write it as 2026-01-31T06:00:00Z' });

const minute = instant.transform((time) => `${new Date(time).toISOString().slice(0, 16)}:00.000Z`);

const ofRun = z.strictObject({ scheduledTime: minute.optional().describe('Goes by the run of this minute alone.') });

const jobFilterSchema = z.strictObject({
  limit: wholeNumber(1, MOST_LISTED).default(20),
  state: z
    .preprocess((text) => String(text).split(','), z.array(statusSchema.shape.state))
    .optional()
    .describe('Separate several by commas.'),
  since: instant.transform(Date.parse).optional().describe('Only jobs that started at or after this time.'),
  cursor: z
    .string()
    .regex(/^\d+-[\da-z-]+$/, 'not a cursor')
    .optional(),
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
    query: jobFilterSchema,
    response: jobListSchema,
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
    summary: "A query's plan, and an estimate of its job",
    body: queryRequestSchema,
    response: explainBodySchema,
  },
  'GET /tables': {
    name: 'listTables',
    summary: 'The tables that can be queried, with their columns',
    query: z.strictObject({ backup: z.string().optional(), backupName: z.string().optional() }),
    response: tablesBodySchema,
  },
  'GET /reports': {
    name: 'listReports',
    summary: "Each of the deployment's reports, with its last run, its last good one and its next",
    response: reportListSchema,
  },
  'GET /reports/{name}': {
    name: 'getReport',
    summary: 'How a report stands, with links to the files of its last good run',
    path: ofReport,
    query: ofRun,
    response: linkedReportSchema,
  },
  'GET /reports/{name}/status': {
    name: 'getReportStatus',
    summary: 'How a report stands, whether or not it has a good run',
    path: ofReport,
    query: ofRun,
    response: reportStatusSchema,
  },
  'POST /reports/{name}/runs': {
    name: 'runReport',
    summary: 'Runs a report now, or for a past minute. For operators only',
    path: ofReport,
    body: z.strictObject({ scheduledTime: minute.optional() }),
    response: startedRunSchema,
    successes: { 202: 'The run was started, has failed, or was published before.' },
  },
  'GET /openapi.json': {
    name: 'getOpenApi',
    summary: 'This document',
    response: z.looseObject({ openapi: z.string() }),
  },
} satisfies Record<Route, Contract>;
