// The bodies of the HTTP API's responses. The service writes them and the client checks them.
import * as z from 'zod';
import { ERROR_CODES } from '../../errors.ts';
import { estimateSchema } from '../../job/estimate.ts';
import { meaningSchema, outlineSchema } from '../../plan/outline.ts';
import { FILE_FORMATS } from '../../plan/request.ts';

export const errorBodySchema = z.object({ error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }) });

const columnsSchema = z.array(z.object({ name: z.string(), type: z.string() }));

export const explainBodySchema = z.object({
  plan: z.string(),
  columns: z.array(columnsSchema.element.extend({ meaning: meaningSchema })),
  isLookup: z.boolean().describe('Whether it reads only a few partitions, by their keys.'),
  estimate: estimateSchema.optional().describe('Of its scans, unless the size of a table is unknown.'),
  refusal: z.string().optional().describe('Why the job would not start, if it reads more than the deployment allows.'),
});

export type ExplainBody = z.infer<typeof explainBodySchema>;

export const tablesBodySchema = z.object({ tables: z.array(outlineSchema) });

export const batchBodySchema = z.object({
  jobs: z
    .array(z.union([z.object({ id: z.string() }), errorBodySchema]))
    .describe("For each query, in order: its job's id, or why it has none."),
});

export type BatchBody = z.infer<typeof batchBodySchema>;

export const endedBodySchema = z.object({ id: z.string(), state: z.enum(['cancelled', 'removed']) });

const link = { url: z.url(), rows: z.number(), bytes: z.number() };

export const downloadBodySchema = z.object({
  columns: columnsSchema,
  format: z.enum(FILE_FORMATS).optional(),
  files: z.array(z.object(link)).describe('The result in its format, in order.'),
  parts: z
    .array(z.object({ ...link, types: z.array(z.string()) }))
    .describe("With ?parts=true: the result as ringscan's own client reads it."),
  expiresAt: z.iso.datetime(),
  next: z.string().optional().describe('The cursor of the next links, if there are more.'),
});

export type DownloadBody = z.infer<typeof downloadBodySchema>;
