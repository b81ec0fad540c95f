// The demo's backup and reports: uploads the one, waits for the others, and saves their pages.
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { CreateBucketCommand, PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { RingscanError } from '../../core/errors.ts';
import { type LinkedReport, minuteInPath } from '../../core/reports/status.ts';
import { ApiClient } from '../../core/run/remote/api-client.ts';
import { ReportsClient } from '../../core/run/remote/reports-client.ts';
import { SMALL_SNAPSHOT } from '../../localstack/sample/sample-data.ts';
import type { LocalDeployment } from '../../localstack/stack.ts';
import { signApiRequest } from '../../platform/aws.ts';

/** Longer than the first minute, and the further tries of a run that cannot start. */
const WAIT_MINUTES = 6;
const POLL_MS = 1000;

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
export async function nextRun({ api }: LocalDeployment, name: string, since: number): Promise<LinkedReport> {
  const reports = new ReportsClient(new ApiClient(api, { signApiRequest }), new AbortController().signal);
  for (const deadline = Date.now() + WAIT_MINUTES * 60_000; Date.now() < deadline; await delay(POLL_MS)) {
    const { lastRun } = await reports.status(name);
    if (!lastRun || Date.parse(lastRun.scheduledTime) < since) continue;
    if (!lastRun.error) return reports.get(name, lastRun.scheduledTime);
    throw new RingscanError(lastRun.error.code, `The report ${name} failed: ${lastRun.error.message}`);
  }
  throw new RingscanError(
    'TIMED_OUT',
    `The report ${name} has neither finished nor failed in ${WAIT_MINUTES} minutes.`,
  );
}

/** Saves the run's page, or its first file if it has none, under a name that is free. Returns the path. */
export async function savePage(
  { name, scheduledTime, files }: LinkedReport,
  folder: string,
): Promise<string | undefined> {
  const file = files.find(({ format }) => format === 'html') ?? files[0];
  if (!file) return undefined;
  const response = await fetch(file.url);
  if (!response.ok) throw new RingscanError('UNREACHABLE', `The link to ${name}'s page answered ${response.status}.`);
  const bytes = Buffer.from(await response.arrayBuffer());
  await mkdir(folder, { recursive: true });
  const stem = join(folder, `${name}-${minuteInPath(scheduledTime)}`);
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
