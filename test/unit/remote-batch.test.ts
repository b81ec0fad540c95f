import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { RemoteRunner } from '../../core/run/remote/remote-runner.ts';

const idOf = ({ sql }) => `job-0000-${sql}`;
const queries = (count) => Array.from({ length: count }, (_, at) => ({ sql: String(at) }));
const startAll = (body) => [202, { jobs: body.queries.map((query) => ({ id: idOf(query) })) }];
const outcomes = (ends) => ends.map((end) => end.code ?? end.id);

function statusOf(id, state) {
  return {
    ...{ id, state, sql: '', run: 1, startedAt: new Date(0), progress: { splitsDone: 0, splits: 1 } },
    stats: { rowsRead: 0, bytesRead: 0, rowsKept: 0, splits: 1, retries: 0, seconds: 0 },
    cost: { dollars: 0, gbSeconds: 0, requests: 0 },
  };
}

/** A runner whose API answers a batch with `onBatch`, and whose jobs have this state, or the one that it gives. */
async function stackWith(onBatch, state = 'succeeded') {
  const calls = [];
  const answer = (method, [route, id, more], body) => {
    if (route === 'batches') return onBatch(body);
    if (method === 'DELETE') return [200, { id, state: 'cancelled' }];
    if (more) return [200, { columns: [], files: [], parts: [], expiresAt: new Date(0) }];
    return [200, statusOf(id ?? idOf(body), typeof state === 'function' ? state(id) : state)];
  };
  const server = createServer(async (request, response) => {
    const { method, url } = request;
    const body = JSON.parse((await text(request)) || '{}');
    calls.push({ method, url, body });
    const [status, json] = answer(method, url.slice(1).split('/'), body);
    response.writeHead(status).end(JSON.stringify(json));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const unsigned = { signApiRequest: async (_, { headers }) => headers };
  const runner = new RemoteRunner(`http://127.0.0.1:${server.address().port}`, {}, unsigned);
  onTestFinished(() => runner.close().then(() => server.close()));
  return { runner, made: (wanted) => calls.filter(({ method }) => method === wanted) };
}

it('starts a job for each query of a batch that is too large to send', async () => {
  const { runner } = await stackWith(() => [413, { message: 'Request Too Long' }]);
  expect(outcomes(await runner.runAll(queries(3)))).toEqual(queries(3).map(idOf));
});

it('gives each query the refusal of its batch, and sends none again', async () => {
  const { runner, made } = await stackWith(() => [403, { message: 'Forbidden' }]);
  expect(outcomes(await runner.runAll(queries(2)))).toEqual(['ACCESS_DENIED', 'ACCESS_DENIED']);
  expect(made('POST')).toHaveLength(1);
});

it('sends alone only a query that the others may have crowded out', async () => {
  const jobs = ['SYNTAX', 'LIMIT_EXCEEDED'].map((code) => ({ error: { code, message: '' } }));
  const { runner, made } = await stackWith(() => [202, { jobs }]);
  expect(outcomes(await runner.runAll([{ sql: 7 }, ...queries(2)]))).toEqual(['USAGE', 'SYNTAX', 'job-0000-1']);
  expect(made('POST').map(({ url }) => url)).toEqual(['/batches', '/queries']);
});

it.each(['starting', 'running'])('cancels every job once, if the caller leaves while they are %s', async (when) => {
  const caller = new AbortController();
  const { runner, made } = await stackWith((body) => {
    if (when === 'starting') caller.abort();
    return startAll(body);
  }, 'running');
  const running = runner.runAll(queries(9), { signal: caller.signal, onProgress: () => caller.abort() });
  await expect(running).rejects.toMatchObject({ code: 'CANCELLED' });
  const urls = made('DELETE').map(({ url }) => url);
  expect(urls.sort()).toEqual(queries(9).map((query) => `/queries/${idOf(query)}`));
});

it('answers a member behind many that run on, and cancels only those that leave', async () => {
  const { runner, made } = await stackWith(startAll, (id) => (id.endsWith('8') ? 'succeeded' : 'running'));
  const [leaving, ended] = [new AbortController(), []];
  const onEnded = (end) => (ended.push(end), leaving.abort());
  const members = queries(9).map((_, at) => ({ signal: (at < 8 ? leaving : new AbortController()).signal, onEnded }));
  await runner.runAll(queries(9), { members });
  expect(outcomes(ended)).toEqual(['job-0000-8', ...Array(8).fill('CANCELLED')]);
  expect(made('DELETE')).toHaveLength(8);
});
