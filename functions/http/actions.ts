import { untilAborted } from '../../core/abort.ts';
import { resumeJob } from '../../core/job/control.ts';
import { JobFiles } from '../../core/job/records/job-files.ts';
import type { Manifest } from '../../core/job/records/records.ts';
import { readManifest, resultColumns } from '../../core/job/records/results.ts';
import { readStatus } from '../../core/job/status.ts';
import { outlinesIn } from '../../core/plan/outline.ts';
import type { DownloadBody } from '../../core/run/remote/wire.ts';
import { queryOptionsSchema } from '../../core/sources/options.ts';
import { validate } from '../../core/validate.ts';
import { countIfEnded } from '../count-ends.ts';
import { inspecting, source, store, withServices } from '../deployment.ts';
import { jobsOf } from '../queries/callers.ts';
import { endJob } from '../queries/removal.ts';
import { cursorAt, positionOf } from '../queries/schemas.ts';
import { explain, rowPages, submit, submitAll, withPlanningTime } from '../queries/submit.ts';
import type { Actions } from './answering.ts';
import { expiry, linked } from './links.ts';
import { openApiDocument } from './openapi.ts';
import { reply } from './reply.ts';
import type { QUERY_ROUTES } from './routes.ts';

const LINKS_PER_PAGE = 200;

export const ACTIONS: Actions<(typeof QUERY_ROUTES)[number]> = {
  async 'POST /queries'({ body, headers, query: { wait } }, caller) {
    const { state, json } = await submit(body, caller, headers['idempotency-key'], wait);
    return reply(wait === undefined || state === 'running' ? 202 : 200, json);
  },

  'GET /queries': async ({ query }, caller) => reply(200, await jobsOf(caller, query, inspecting)),

  'GET /queries/{id}': async ({ path }) => reply(200, await readStatus(path.id, inspecting)),

  async 'DELETE /queries/{id}'({ path: { id } }) {
    // A job may be removed before its watchdog comes.
    await countIfEnded(id, await new JobFiles(store, id).latestRun());
    return reply(200, { id, state: await endJob(id, inspecting) });
  },

  async 'GET /queries/{id}/rows'({ path, query }) {
    return reply(200, await rowPages.page(await readManifest(store, path.id), query.cursor, query.limit));
  },

  async 'GET /queries/{id}/download'({ path, query }) {
    const manifest = await readManifest(store, path.id);
    return reply(200, await resultLinks(manifest, query.cursor, query.parts === 'true'));
  },

  async 'POST /queries/{id}/resume'({ path }) {
    await withServices((services) => resumeJob(path.id, services));
    return reply(202, await readStatus(path.id, inspecting));
  },

  'POST /batches': async ({ body, headers }, caller) =>
    reply(202, await submitAll(body.queries, caller, headers['idempotency-key'])),

  'POST /explain': async ({ body }, caller) => reply(200, await explain(body, caller)),

  async 'GET /tables'({ query }) {
    const options = validate(queryOptionsSchema, query, 'query');
    return reply(200, {
      tables: await withPlanningTime((signal) => untilAborted(outlinesIn(source, options), signal)),
    });
  },

  'GET /openapi.json': async () => reply(200, openApiDocument()),
};

async function resultLinks(manifest: Manifest, cursor: string | undefined, withParts: boolean): Promise<DownloadBody> {
  const { format, files } = manifest;
  const parts = withParts ? manifest.parts : [];
  const total = Math.max(files.length, parts.length);
  const start = positionOf(cursor, total);
  const end = start + LINKS_PER_PAGE;
  return {
    columns: resultColumns(manifest),
    format,
    expiresAt: expiry(),
    files: await linked(files.slice(start, end)),
    parts: await linked(parts.slice(start, end)),
    next: cursorAt(end, total),
  };
}
