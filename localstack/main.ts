// `npm run localstack`: the demo, on a stack that the real cdk deploys to LocalStack.
import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { Command, CommanderError } from 'commander';
import { QUESTIONS } from '../cli/demo/questions.ts';
import { loadSampleData } from '../cli/demo/sample-data.ts';
import { wholeNumber } from '../cli/settings.ts';
import { note, output, report, USAGE_STATUS } from '../cli/terminal.ts';
import { startCassandra } from './cassandra.ts';
import { claimPort, LOOPBACK } from './host/ports.ts';
import type { Server } from './host/server.ts';
import { startLocalStack } from './localstack.ts';
import { deployRingscan } from './stack.ts';

/** The demo's, and the conformance suite's. */
const KEYSPACES = ['books_ks', 'sensors', 'nyc', 'edge'];

async function demo(flags: { keep?: boolean; port: string; cassandraPort: string }): Promise<void> {
  const port = await claimPort(wholeNumber(flags.port, '--port'));
  const cassandraPort = await claimPort(wholeNumber(flags.cassandraPort, '--cassandra-port'));
  note('Starting Cassandra and LocalStack...');
  const [node, localStack] = await Promise.all([startCassandra({ port: cassandraPort }), startLocalStack({ port })]);
  const servers: Server[] = [node, localStack];
  note('Loading sample data, and running cdk deploy...');
  const config = { cassandra: { hosts: [LOOPBACK], port: cassandraPort }, keyspaces: KEYSPACES };
  const [{ planner }] = await Promise.all([deployRingscan(localStack, config), loadSampleData(node)]);

  Object.assign(process.env, localStack.env);
  const lambda = new LambdaClient();
  for (const { title, sql } of QUESTIONS) {
    const { Payload } = await lambda.send(
      new InvokeCommand({ FunctionName: planner, Payload: JSON.stringify({ sql }) }),
    );
    await output(`\n${title}\n  ${sql}\n${Payload!.transformToString()}\n`);
  }
  await Promise.all(servers.map((server) => (flags.keep ? server.keep() : server.stop())));
  if (flags.keep) await output(`\nStop it with: kill ${servers.map(({ pid }) => pid).join(' ')}\n`);
}

try {
  await new Command('npm run localstack --')
    .option('--keep', 'leave everything running afterwards')
    .option('--port <number>', "LocalStack's port", '4566')
    .option('--cassandra-port <number>', "Cassandra's port", '9042')
    .exitOverride()
    .action(demo)
    .parseAsync();
} catch (error) {
  // Exiting is what ends the servers, and any start or deployment that is still under way.
  process.exit(error instanceof CommanderError ? error.exitCode && USAGE_STATUS : report(error, false));
}
