import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import type { ConnectOptions } from '../core/api/options.ts';
import { messageOf, RingscanError } from '../core/errors.ts';
import { askPassword } from './prompt.ts';

interface Setting {
  /** As commander declares it. The long name also gives the environment variable. */
  readonly flag: string;
  readonly help: string;
  /** Turns the text, or `true` and `false` for a switch, into options. */
  readonly apply: (text: string, name: string) => ConnectOptions;
}

export function wholeNumber(text: string, name: string): number {
  if (!/^\d+$/.test(text) || Number(text) === 0)
    throw new RingscanError('USAGE', `${name} must be a whole number above 0, not "${text}".`);
  return Number(text);
}

function yes(text: string, name: string): boolean {
  if (!/^(true|false|yes|no|1|0)$/i.test(text))
    throw new RingscanError('USAGE', `${name} must be true or false, not "${text}".`);
  return /^[ty1]/i.test(text);
}

function file(path: string, name: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (cause) {
    throw new RingscanError('USAGE', `Cannot read the file that ${name} names: ${messageOf(cause)}`, { cause });
  }
}

const WHERE: readonly Setting[] = [
  {
    flag: '--host <hosts>',
    help: 'nodes to contact, comma-separated (default 127.0.0.1)',
    apply: (text) => ({ hosts: text.split(',').map((host) => host.trim()) }),
  },
  {
    flag: '--port <number>',
    help: 'their port (default 9042)',
    apply: (text, name) => ({ port: wholeNumber(text, name) }),
  },
  {
    flag: '--datacenter <name>',
    help: 'the datacenter to read, if there are several',
    apply: (datacenter) => ({ datacenter }),
  },
  { flag: '--keyspace <name>', help: 'the keyspace of tables named without one', apply: (keyspace) => ({ keyspace }) },
  {
    flag: '--username <name>',
    help: 'log in; the password comes from RINGSCAN_PASSWORD or a prompt',
    apply: (username) => ({ username }),
  },
  { flag: '--tls', help: 'connect with TLS', apply: (text, name) => ({ tls: yes(text, name) }) },
  {
    flag: '--ca <file>',
    help: 'connect with TLS, trusting these PEM certificates',
    apply: (path, name) => ({ tls: { ca: file(path, name) } }),
  },
  {
    flag: '--consistency <level>',
    help: 'consistency level (default LOCAL_ONE)',
    apply: (level) => ({ consistency: level as ConnectOptions['consistency'] }),
  },
];

const HOW: readonly Setting[] = [
  {
    flag: '--splits <number>',
    help: 'splits per table (default from its estimated size)',
    apply: (text, name) => ({ splits: wholeNumber(text, name) }),
  },
  {
    flag: '--concurrency <number>',
    help: 'splits in flight at once (default 4 per node)',
    apply: (text, name) => ({ concurrency: wholeNumber(text, name) }),
  },
  {
    flag: '--[no-]pushdown',
    help: 'let Cassandra evaluate predicates (default on)',
    apply: (text, name) => ({ pushdown: yes(text, name) }),
  },
  {
    flag: '--[no-]allow-filtering',
    help: 'push predicates that no key or index serves (default on)',
    apply: (text, name) => ({ allowFiltering: yes(text, name) }),
  },
  {
    flag: '--page-size <rows>',
    help: 'rows per page (default 5000)',
    apply: (text, name) => ({ pageSize: wholeNumber(text, name) }),
  },
  {
    flag: '--memory <MB>',
    help: 'memory for the engine before it spills to disk (default 1024)',
    apply: (text, name) => ({ memoryMb: wholeNumber(text, name) }),
  },
];

export function addSettings(command: Command): Command {
  for (const [heading, settings] of [
    ['Where:', WHERE],
    ['How:', HOW],
  ] as const) {
    for (const { flag, help } of settings) {
      const positive = flag.replace('[no-]', '');
      command.addOption(new Option(positive, help).helpGroup(heading));
      if (positive !== flag)
        command.addOption(new Option(flag.replace('[no-]', 'no-'), 'turn that off').helpGroup(heading));
    }
  }
  return command;
}

/** Flags beat `RINGSCAN_*` variables. */
export async function readSettings(flags: Readonly<Record<string, unknown>>): Promise<ConnectOptions> {
  let options: ConnectOptions = {};
  for (const { flag, apply } of [...WHERE, ...HOW]) {
    const option = new Option(flag.replace('[no-]', ''));
    const variable = `RINGSCAN_${option.name().replaceAll('-', '_').toUpperCase()}`;
    const given = flags[option.attributeName()];
    if (given !== undefined) options = { ...options, ...apply(String(given), option.long!) };
    else if (process.env[variable]) options = { ...options, ...apply(process.env[variable], variable) };
  }
  if (options.username === undefined) return options;
  return { ...options, password: process.env.RINGSCAN_PASSWORD ?? (await askPassword(options.username)) };
}

/** Where jobs are kept while they run, and afterwards if they can be resumed. */
export function jobFolder(): string {
  const { RINGSCAN_JOB_FOLDER, XDG_STATE_HOME } = process.env;
  return RINGSCAN_JOB_FOLDER || join(XDG_STATE_HOME || join(homedir(), '.local/state'), 'ringscan');
}
