import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import type { ConnectOptions } from '../core/api/options.ts';
import { BACKEND_NAMES } from '../core/cassandra/backends.ts';
import { messageOf, RingscanError } from '../core/errors.ts';
import { askPassword } from './prompt.ts';

/** Turns a flag's text, or `true` and `false` for a switch, into options. `name` is where the text came from. */
type Apply = (text: string, name: string, before: ConnectOptions) => ConnectOptions;

/** The flag as commander declares it, its help, and its effect. The long name also gives the environment variable. */
type Setting = readonly [flag: string, help: string, apply: Apply];

export function wholeNumber(text: string, name: string): number {
  if (/^\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new RingscanError('USAGE', `${name} must be a whole number above 0, not "${text}".`);
}

function yes(text: string, name: string): boolean {
  if (/^(true|false|yes|no|1|0)$/i.test(text)) return /^[ty1]/i.test(text);
  throw new RingscanError('USAGE', `${name} must be true or false, not "${text}".`);
}

function fileText(path: string, name: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (cause) {
    throw new RingscanError('USAGE', `Cannot read the file that ${name} names: ${messageOf(cause)}`, { cause });
  }
}

function sets(key: keyof ConnectOptions, read: (text: string, name: string) => unknown = String): Apply {
  return (text, name) => ({ [key]: read(text, name) });
}

function setsTls(key: 'ca' | 'cert' | 'key' | 'serverName', read: (text: string, name: string) => string): Apply {
  return (text, name, { tls }) => ({ tls: { ...(typeof tls === 'object' && tls), [key]: read(text, name) } });
}

const addsConf: Apply = (text, name, { conf }) => {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined) throw new RingscanError('USAGE', `${name} takes KEY=VALUE.`);
  return { conf: { ...conf, [key]: value! } };
};

// prettier-ignore
const WHERE: readonly Setting[] = [
  ['--host <hosts>', 'nodes to contact, comma-separated (default 127.0.0.1)', sets('hosts', (text) => text.trim().split(/\s*,\s*/))],
  ['--port <number>', 'their port (default 9042)', sets('port', wholeNumber)],
  ['--datacenter <name>', 'the datacenter to read, if there are several', sets('datacenter')],
  ['--keyspace <name>', 'the keyspace of tables named without one', sets('keyspace')],
  ['--username <name>', 'log in; the password comes from RINGSCAN_PASSWORD or a prompt', sets('username')],
  ['--tls', 'connect with TLS', sets('tls', yes)],
  ['--ca <file>', 'connect with TLS, trusting these PEM certificates', setsTls('ca', fileText)],
  ['--cert <file>', 'a PEM client certificate', setsTls('cert', fileText)],
  ['--key <file>', 'its PEM key', setsTls('key', fileText)],
  ['--server-name <name>', "the name in the servers' certificates, if it is no --host", setsTls('serverName', String)],
  ['--bundle <file>', 'an Astra secure connect bundle', sets('bundle')],
  ['--sigv4 <region>', 'log in to Amazon Keyspaces with the usual AWS credentials', sets('sigv4')],
  ['--backend <name>', `${BACKEND_NAMES.join(', ')} (default detected)`, sets('backend')],
  ['--consistency <level>', 'consistency level (default LOCAL_ONE)', sets('consistency')],
  ['--conf <key=value>', 'a spark.cassandra.* setting; repeat it for more', addsConf],
  ['--api <url>', 'run on this deployed stack', sets('api')],
];

// prettier-ignore
const HOW: readonly Setting[] = [
  ['--splits <number>', 'splits per table (default from its estimated size)', sets('splits', wholeNumber)],
  ['--concurrency <number>', 'splits in flight at once (default 4 per node)', sets('concurrency', wholeNumber)],
  ['--[no-]pushdown', 'let Cassandra evaluate predicates (default on)', sets('pushdown', yes)],
  ['--[no-]allow-filtering', 'push predicates that no key or index serves (default on)', sets('allowFiltering', yes)],
  ['--filter <cql>', 'raw CQL for the server to apply to the table', sets('filter')],
  ['--max-rows-per-second <number>', "cap the job's load on the cluster", sets('maxRowsPerSecond', wholeNumber)],
  ['--page-size <rows>', 'rows per page (default 5000)', sets('pageSize', wholeNumber)],
  ['--memory <MB>', 'memory for the engine before it spills to disk (default 1024)', sets('memoryMb', wholeNumber)],
];

function addGroup(command: Command, heading: string, settings: readonly Setting[]): Command {
  for (const [flag, help, apply] of settings) {
    const option = new Option(flag.replace('[no-]', ''), help).helpGroup(heading);
    command.addOption(
      apply === addsConf ? option.argParser((text, before: string[] = []) => [...before, text]) : option,
    );
    if (flag.includes('[no-]'))
      command.addOption(new Option(flag.replace('[no-]', 'no-'), 'turn that off').helpGroup(heading));
  }
  return command;
}

export function addConnectionFlags(command: Command): Command {
  return addGroup(command, 'Where:', WHERE);
}

export function addJobFlags(command: Command): Command {
  return addGroup(command, 'How:', HOW);
}

/** Flags beat `RINGSCAN_*` variables. */
export async function readSettings(flags: Readonly<Record<string, unknown>>): Promise<ConnectOptions> {
  let options: ConnectOptions = {};
  for (const [flag, , apply] of [...WHERE, ...HOW]) {
    const option = new Option(flag.replace('[no-]', ''));
    const variable = `RINGSCAN_${option.name().replaceAll('-', '_').toUpperCase()}`;
    const given = flags[option.attributeName()];
    const texts = [given ?? (process.env[variable] || [])].flat().map(String);
    for (const text of texts)
      options = { ...options, ...apply(text, given === undefined ? variable : option.long!, options) };
  }
  return withPassword(options);
}

async function withPassword(options: ConnectOptions): Promise<ConnectOptions> {
  const { username, conf = {} } = options;
  const isInConf = Object.keys(conf).some((key) => key.endsWith('.password'));
  const mustAsk = username !== undefined && !isInConf && options.api === undefined;
  return { ...options, password: process.env.RINGSCAN_PASSWORD ?? (mustAsk ? await askPassword(username) : undefined) };
}

/** Where jobs are kept while they run, and afterwards if they can be resumed. */
export function jobFolder(): string {
  const { RINGSCAN_JOB_FOLDER, XDG_STATE_HOME } = process.env;
  return RINGSCAN_JOB_FOLDER || join(XDG_STATE_HOME || join(homedir(), '.local/state'), 'ringscan');
}
