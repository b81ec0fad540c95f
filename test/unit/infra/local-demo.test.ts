import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { claimPort } from '../../../localstack/host/ports.ts';

function demo(...flags) {
  const { status, stderr } = spawnSync(process.execPath, ['cli/demo/stack-main.ts', ...flags.map(String)], {
    encoding: 'utf8',
  });
  return { status, lines: stderr.trimEnd().split('\n') };
}

it('says in one line that a port is taken, before it starts anything', async () => {
  const taken = await claimPort();
  const server = createServer();
  await once(server.listen(taken, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  expect(demo('--port', await claimPort(), '--cassandra-port', taken)).toEqual({
    status: 1,
    lines: [expect.stringContaining(`Port ${taken} is taken`)],
  });
});
