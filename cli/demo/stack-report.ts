// The demo's backup and reports: uploads the one, waits for the others, and saves their pages.
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import {
  CreateBucketCommand,
  GetObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import * as z from 'zod';
import { ERROR_CODES, RingscanError } from '../../core/errors.ts';
import { ApiClient } from '../../core/run/remote/api-client.ts';
import { SMALL_SNAPSHOT } from '../../localstack/sample/sample-data.ts';
import type { LocalDeployment } from '../../localstack/stack.ts';
import { signApiRequest } from '../../platform/aws.ts';

/** Longer than the first minute, and the further tries of a run that cannot start. */
const WAIT_MINUTES = 6;
const POLL_MS = 1000;

const runSchema = z.object({
  name: z.string(),
  scheduledTime: z.iso.datetime(),
  rows: z.number(),
  backup: z.object({ name: z.string() }).optional(),
  files: z.array(z.object({ format: z.string(), url: z.url() })),
});

const failureSchema = z.object({
  scheduledTime: z.iso.datetime(),
  error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }),
});

export type ReportRun = z.infer<typeof runSchema>;

export async function uploadSample(s3: S3Client, Bucket: string, prefixes: readonly string[]): Promise<void> {
  await s3.send(new CreateBucketCommand({ Bucket }));
  for (const entry of await readdir(SMALL_SNAPSHOT.folder, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const path = join(entry.parentPath, entry.name);
    const [key, Body] = [relative(SMALL_SNAPSHOT.folder, path).replaceAll('\\', '/'), await readFile(path)];
    for (const prefix of prefixes) await s3.send(new PutObjectCommand({ Bucket, Key: `${prefix}/${key}`, Body }));
  }
}

/** Waits for a run that was due at `since` or later, and throws its error if it fails. Only the schedule starts one. */
export async function nextRun(
  s3: S3Client,
  { api, bucket }: LocalDeployment,
  name: string,
  since: number,
): Promise<ReportRun> {
  const client = new ApiClient(api, { signApiRequest });
  const isNew = ({ scheduledTime }: { scheduledTime: string }): boolean => Date.parse(scheduledTime) >= since;
  for (const deadline = Date.now() + WAIT_MINUTES * 60_000; Date.now() < deadline; await delay(POLL_MS)) {
    const answer = await client
      .call('GET', `reports/${name}`, z.unknown(), { signal: AbortSignal.timeout(WAIT_MINUTES * 60_000) })
      .catch((error: unknown) => {
        if (!(error instanceof RingscanError && error.code === 'NOT_FOUND')) throw error;
      });
    const run = runSchema.safeParse(answer).data;
    if (run && isNew(run)) return run;
    const failure = await lastFailure(s3, bucket, name);
    if (failure && isNew(failure))
      throw new RingscanError(failure.error.code, `The report ${name} failed: ${failure.error.message}`);
  }
  throw new RingscanError(
    'TIMED_OUT',
    `The report ${name} has neither finished nor failed in ${WAIT_MINUTES} minutes.`,
  );
}

async function lastFailure(
  client: S3Client,
  Bucket: string,
  name: string,
): Promise<z.infer<typeof failureSchema> | undefined> {
  let Key: string | undefined;
  for await (const { Contents } of paginateListObjectsV2({ client }, { Bucket, Prefix: `reports/${name}/` }))
    Key = Contents?.findLast((object) => object.Key!.endsWith('/failure.json'))?.Key ?? Key;
  if (Key === undefined) return undefined;
  const { Body } = await client.send(new GetObjectCommand({ Bucket, Key }));
  return failureSchema.parse(JSON.parse(await Body!.transformToString()));
}

/** Saves the run's page, or its first file if it has none, under a name that is free. Returns the path. */
export async function savePage({ name, scheduledTime, files }: ReportRun, folder: string): Promise<string | undefined> {
  const file = files.find(({ format }) => format === 'html') ?? files[0];
  if (!file) return undefined;
  const response = await fetch(file.url);
  if (!response.ok) throw new RingscanError('UNREACHABLE', `The link to ${name}'s page answered ${response.status}.`);
  const bytes = Buffer.from(await response.arrayBuffer());
  await mkdir(folder, { recursive: true });
  const stem = join(folder, `${name}-${scheduledTime.slice(0, 16).replace(':', '')}Z`);
  for (let number = 1; ; number++) {
    const path = `${stem}${number > 1 ? `-${number}` : ''}.${file.format}`;
    try {
      await writeFile(path, bytes, { flag: 'wx' });
      return path;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
  }
}
