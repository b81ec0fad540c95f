import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { expect, it, onTestFinished } from 'vitest';
import { hostOf, noticeIfNeverReached } from '../../../functions/aws/endpoints.ts';
import { clientConfig } from '../../e2e/support/facts.ts';

/** A port on which connecting times out, as it does with no route: its listener is stopped, and its backlog is full. */
async function silentPort() {
  const listen = `const s = net.createServer().listen({ host: '127.0.0.1', backlog: 1 , port: 0 }, () => console.log(s.address().port))`;
  const child = spawn(process.execPath, ['--eval', listen], { env: {} });
  const port = Number((await once(child.stdout, 'data'))[0]);
  child.kill('SIGSTOP');
  const fillers = Array.from({ length: 4 }, () => connect(port, '127.0.0.1').on('error', () => {}));
  onTestFinished(() => void [...fillers.map((socket) => socket.destroy()), child.kill('SIGKILL')]);
  await once(fillers[1], 'connect');
  return port;
}

it('names a service that it has never reached, long before the SDK would give up', async () => {
  const endpoint = `http://127.0.0.1:${await silentPort()}`;
  const client = new SQSClient({
    ...clientConfig(endpoint),
    maxAttempts: 8,
    requestHandler: { connectionTimeout: 200 },
  });
  client.middlewareStack.add(noticeIfNeverReached('sqs'), { step: 'deserialize' });
  await expect(client.send(new SendMessageCommand({ QueueUrl: endpoint, MessageBody: '.' }))).rejects.toMatchObject({
    code: 'SETUP',
    message: expect.stringContaining('cannot connect to SQS'),
    $metadata: { attempts: 2 },
  });
});

it("reads an endpoint's name from its DNS entry", () => {
  const variables = {
    RINGSCAN_ENDPOINT_S3: 'Z7HUB22UULQXV:*.vpce-1a2b-3c.s3.us-east-1.vpce.amazonaws.com',
    RINGSCAN_ENDPOINT_SQS: 'Z7HUB22UULQXV:vpce-1a2b-3c.sqs.us-east-1.vpce.amazonaws.com',
  };
  expect(['s3', 'sqs', 'secretsManager'].map((service) => hostOf(service, variables))).toEqual([
    'bucket.vpce-1a2b-3c.s3.us-east-1.vpce.amazonaws.com',
    'vpce-1a2b-3c.sqs.us-east-1.vpce.amazonaws.com',
    undefined,
  ]);
});
