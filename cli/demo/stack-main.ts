// `npm run localstack`: the demo, through the API of a stack that the real cdk deploys to LocalStack.
import { resolve } from 'node:path';
import { Command, CommanderError, Option } from 'commander';
import { usage } from '../../core/errors.ts';
import { wholeNumber } from '../setting-list.ts';
import { report, USAGE_STATUS } from '../terminal.ts';
import { stopStacks } from './kept-stacks.ts';

interface Flags {
  readonly keep?: boolean;
  readonly stop?: boolean;
  readonly attach?: boolean;
  readonly config?: string;
  readonly port?: number;
  readonly cassandraPort?: number;
}

const MOST_PORT = 65_535;

function portOf(flag: string): (text: string) => number {
  return (text) => {
    if (wholeNumber(text, flag) > MOST_PORT) throw usage(`${flag} must be at most ${MOST_PORT}, not ${text}.`);
    return Number(text);
  };
}

async function main({ keep = false, attach = false, stop, config, port, cassandraPort }: Flags): Promise<void> {
  if (stop) return stopStacks([port ?? [], cassandraPort ?? []].flat());
  const { demo } = await import('./stack-demo.ts');
  // npm runs a script in the checkout's top folder, wherever it was typed.
  const file = config === undefined ? undefined : resolve(process.env.INIT_CWD ?? '', config);
  await demo({ keep, attach, file, port: port ?? 4566, cassandraPort: cassandraPort ?? 9042 });
}

try {
  await new Command('npm run localstack --')
    .option('--config <file>', "deploy this deployment's config file, with local stand-ins for all that it names")
    .option('--keep', 'leave everything running afterwards')
    .addOption(
      new Option('--stop', 'stop all that --keep left, or with --port, one stack').conflicts([
        'keep',
        'attach',
        'config',
      ]),
    )
    .option('--attach', 'start no server, and use those on these ports, such as the ones of compose.yaml')
    .option('--port <number>', "LocalStack's port (default 4566)", portOf('--port'))
    .option('--cassandra-port <number>', "Cassandra's port (default 9042)", portOf('--cassandra-port'))
    .exitOverride()
    .action(main)
    .parseAsync();
} catch (error) {
  // Exiting is what ends any start or deployment that is still under way.
  process.exit(error instanceof CommanderError ? error.exitCode && USAGE_STATUS : report(error, false));
}
