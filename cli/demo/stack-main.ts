// `npm run localstack`: the demo, through the API of a stack that the real cdk deploys to LocalStack.
import { Command, CommanderError } from 'commander';
import { wholeNumber } from '../setting-list.ts';
import { report, USAGE_STATUS } from '../terminal.ts';
import { demo } from './stack-demo.ts';

interface Flags {
  readonly keep?: boolean;
  readonly attach?: boolean;
  readonly port: string;
  readonly cassandraPort: string;
}

try {
  await new Command('npm run localstack --')
    .option('--keep', 'leave everything running afterwards')
    .option('--attach', 'start no server, and use those on these ports, such as the ones of compose.yaml')
    .option('--port <number>', "LocalStack's port", '4566')
    .option('--cassandra-port <number>', "Cassandra's port", '9042')
    .exitOverride()
    .action(({ keep = false, attach = false, port, cassandraPort }: Flags) =>
      demo({
        keep,
        attach,
        port: wholeNumber(port, '--port'),
        cassandraPort: wholeNumber(cassandraPort, '--cassandra-port'),
      }),
    )
    .parseAsync();
} catch (error) {
  // Exiting is what ends the servers, and any start or deployment that is still under way.
  process.exit(error instanceof CommanderError ? error.exitCode && USAGE_STATUS : report(error, false));
}
