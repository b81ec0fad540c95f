import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { RemoteRunner } from '../../core/remote/remote-runner.ts';

const ID = '3f9c2a7e1b5d4c8a90e6f012';

/** A runner whose API answers with each of `statuses` in turn. */
async function answering(statuses) {
  const methods = [];
  const server = createServer((request, response) => {
    response.writeHead(statuses[methods.push(request.method) - 1]).end(JSON.stringify({ id: ID, state: 'cancelled' }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const unsigned = { signApiRequest: async (_, { headers }) => headers };
  const runner = new RemoteRunner(`http://127.0.0.1:${server.address().port}`, {}, unsigned);
  onTestFinished(() => runner.close().then(() => server.close()));
  return { runner, methods };
}

it('does not repeat a cancellation that may have been done, since a second would remove the job', async () => {
  const { runner, methods } = await answering([504, 200]);
  await expect(runner.end(ID)).rejects.toMatchObject({ code: 'UNREACHABLE' });
  expect(methods).toEqual(['DELETE']);
});

it('repeats a cancellation that was throttled', async () => {
  const { runner } = await answering([429, 200]);
  expect(await runner.end(ID)).toBe('cancelled');
});
