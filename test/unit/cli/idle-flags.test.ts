import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { refuseIdleFlags } from '../../../cli/ineffective-flags.ts';
import { program } from '../../../cli/program.ts';
import { readSettings } from '../../../cli/settings.ts';
import { connect } from '../../../index.ts';
import { home, runCli } from '../../support/cli.ts';

const API = 'https://stack.example';

/** Parses a command line, and does not run it. */
async function check(line) {
  vi.stubEnv('XDG_CONFIG_HOME', home);
  onTestFinished(() => void vi.unstubAllEnvs());
  let command = program;
  const words = line.split(' ');
  while (command.commands.length > 0) {
    const name = words.shift();
    command = command.commands.find((each) => each.name() === name);
  }
  command.saveStateBeforeParse();
  onTestFinished(() => command.restoreStateBeforeParse());
  command.args = command.parseOptions(words).operands;
  await refuseIdleFlags(command);
  return readSettings(command.opts());
}

describe('a flag that has no effect', () => {
  it.each([
    'query SELECT --backup b --host h',
    'query SELECT --backup b --port 1',
    'explain SELECT --backup b --tls',
    'batch a.sql --backup b --username u',
    'shell --backup b --sigv4 eu-west-1',
    'serve --backup b --backend scylla',
    'query SELECT --backup b --no-allow-filtering',
    'copy a b --backup b --to other --host h',
    `query SELECT --api ${API} --host h`,
    `serve --api ${API} --datacenter d`,
    `load --host h --api ${API}`,
    'query SELECT --unmask',
    'query SELECT --no-coverage-check',
    'query SELECT --backup-name n',
    'query SELECT --bundle b.zip --host h',
    'query SELECT --sigv4 eu-west-1 --username u',
    'query SELECT --output a.csv --max-rows 5',
    'jobs list --host h',
    'jobs resume id --keyspace k',
    'backups list --backup b --backup-name n',
    'backups verify --backup b --unmask',
  ])('is refused: %s', async (line) => {
    await expect(check(line)).rejects.toThrow(`${line.match(/--[\w-]+/g).at(-1)} has no effect`);
  });

  it.each([
    'copy a b --backup b --host h --port 1',
    'jobs resume id --host h --port 1',
    'query SELECT --backup b --datacenter d --consistency QUORUM --unmask --no-coverage-check',
    `shell --api ${API} --host h`,
    `jobs list --api ${API}`,
    'backups verify --backup b --backup-name n --no-coverage-check',
  ])('is not one of: %s', async (line) => {
    await expect(check(line)).resolves.toBeDefined();
  });

  it('stops the command before it begins', async () => {
    const { status, stderr } = await runCli(['query', 'SELECT 1', '--backup', '.', '--host', '127.0.0.1']);
    expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining('--host has no effect') });
  });
});

it('lets variables be idle, and applies them to a backup that a flag names', async () => {
  vi.stubEnv('RINGSCAN_HOST', 'h');
  vi.stubEnv('RINGSCAN_UNMASK', 'true');
  expect(await check('query SELECT --backup b')).toMatchObject({ backup: { location: ['b'], unmask: true } });
});

it.each([
  [{ backup: 'b', port: 1 }, /option port has no effect/],
  [{ backup: 'b', allowFiltering: true }, /option allowFiltering has no effect/],
  [{ backup: { location: 'b', name: 'one' }, backupName: 'two' }, /option backupName has no effect/],
  [{ backupName: 'n' }, /option backupName has no effect/],
  [{ api: API, username: 'u' }, /option username has no effect/],
  [{ password: 'p' }, /option password has no effect/],
  [{ api: API, backup: { location: 'nightly', unmask: true } }, /request cannot unmask/],
  [{ api: API, backup: { location: 'nightly', coverageCheck: false } }, /request cannot unmask/],
  [{ api: API, backup: { location: 'nightly', schema: 'my.cql' } }, /request cannot give a schema/],
])('connect() refuses %j', async (options, message) => {
  await expect(connect(options)).rejects.toThrow(message);
});
