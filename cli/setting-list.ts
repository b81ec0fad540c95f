import { readFileSync } from 'node:fs';
import { backupOptionsOf, type CacheOptions, type ConnectOptions } from '../core/api/options.ts';
import { messageOf, RingscanError } from '../core/errors.ts';
import { DEFAULT_CACHE_GB } from '../core/sources/cache/folder-cache.ts';
import { BACKEND_NAMES } from '../core/sources/cluster/connection/backends.ts';

/** Turns a flag's text, or `true` and `false` for a switch, into options. `name` is where the text came from. */
type Apply = (text: string, name: string, before: ConnectOptions) => ConnectOptions;

/** The flag as commander declares it, its help, and its effect. The long name also gives the variable and the config key. */
export type Setting = readonly [flag: string, help: string, apply: Apply];

export function wholeNumber(text: string, name: string): number {
  if (/^\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new RingscanError('USAGE', `${name} must be a whole number above 0, not "${text}".`);
}

export function zeroOrMore(flag: string): (text: string) => number {
  return (text) => (text === '0' ? 0 : wholeNumber(text, flag));
}

function yes(text: string, name: string): boolean {
  if (/^(true|false|yes|no|1|0)$/i.test(text)) return /^[ty1]/i.test(text);
  throw new RingscanError('USAGE', `${name} must be true or false, not "${text}".`);
}

export function fileText(path: string, name: string): string {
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

const switchesTls: Apply = (text, name, { tls }) => ({ tls: yes(text, name) && (tls || true) });

const addsConf: Apply = (text, name, { conf }) => {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined) throw new RingscanError('USAGE', `${name} takes KEY=VALUE.`);
  return { conf: { ...conf, [key]: value! } };
};

/** A later layer of settings replaces an earlier one's locations, so these are all of one. */
const addsBackup: Apply = (text, _, before) => ({
  backup: { location: [backupOptionsOf(before)?.location ?? [], text].flat() },
});

/** Without a backup there is nothing to allow. As a flag that is refused, and from a file or a variable it is no fault. */
function allows(key: 'coverageCheck' | 'unmask' | 'requesterPays'): Apply {
  return (text, name, before) => {
    const [backup, value] = [backupOptionsOf(before), yes(text, name)];
    return backup ? { backup: { ...backup, [key]: value } } : {};
  };
}

function namesFile(key: 'schema' | 'sseCKeyFile'): Apply {
  return (path, _, before) => {
    const backup = backupOptionsOf(before);
    return backup ? { backup: { ...backup, [key]: path } } : {};
  };
}

/** `--no-cache` gives false. With a stack there is nothing to keep here. */
const setsCache: Apply = (text, _, before) => withCache(before, text !== 'false' && { folder: text });

const setsCacheSize: Apply = (text, name, before) => {
  if (!/^\d*\.?\d+$/.test(text) || Number(text) === 0)
    throw new RingscanError('USAGE', `${name} must be a number of gigabytes above 0, not "${text}".`);
  return backupOptionsOf(before)?.cache === false ? {} : withCache(before, { sizeGb: Number(text) });
};

function withCache(before: ConnectOptions, cache: CacheOptions | false): ConnectOptions {
  const backup = before.api === undefined ? backupOptionsOf(before) : undefined;
  return backup ? { backup: { ...backup, cache: cache && { ...backup.cache, ...cache } } } : {};
}

/** The keys whose flags may be repeated, and that a config file may give a list for. */
export const REPEATABLE = ['conf', 'backup'];

// prettier-ignore
export const BACKUP: readonly Setting[] = [
  ['--backup <location>', "read a backup in this folder, or at an s3://, gs:// or az:// URL; repeat it for each node's folder. With --api, one that the stack declares", addsBackup],
  ['--backup-name <name>', "a Medusa backup, a snapshot's tag, or live for a data folder's current SSTables (default the latest whole one)", sets('backupName')],
];

/** These apply to the backup that the others have settled on. */
// prettier-ignore
export const ALLOWANCES: readonly Setting[] = [
  ['--schema <file>', "the schema of bare SSTables, as cqlsh's DESCRIBE prints it", namesFile('schema')],
  ['--[no-]coverage-check', 'refuse a backup that cannot show that it has every node (default on)', allows('coverageCheck')],
  ['--unmask', "give the clear values of a backup's masked columns", allows('unmask')],
  ['--sse-c-key-file <file>', 'the SSE-C key of a backup in S3 (default the one in RINGSCAN_SSE_C_KEY)', namesFile('sseCKeyFile')],
  ['--requester-pays', 'agree to pay for reading a backup in a requester-pays S3 bucket', allows('requesterPays')],
];

/** So do these. */
// prettier-ignore
export const CACHE: readonly Setting[] = [
  ['--[no-]cache <dir>', "keep the columns that are read from a backup in this folder, for later queries (default none; for serve and shell, a temporary one)", setsCache],
  ['--cache-size <GB>', `the most that the cache may take (default ${DEFAULT_CACHE_GB})`, setsCacheSize],
];

// prettier-ignore
export const WHERE: readonly Setting[] = [
  ['--host <hosts>', 'nodes to contact, comma-separated (default 127.0.0.1)', sets('hosts', (text) => text.trim().split(/\s*,\s*/))],
  ['--port <number>', 'their port (default 9042)', sets('port', wholeNumber)],
  ['--datacenter <name>', 'the datacenter to read, if there are several', sets('datacenter')],
  ['--keyspace <name>', 'the keyspace of tables named without one', sets('keyspace')],
  ['--username <name>', 'log in; the password comes from RINGSCAN_PASSWORD or a prompt', sets('username')],
  ['--tls', 'connect with TLS', switchesTls],
  ['--ca <file>', 'connect with TLS, trusting these PEM certificates', setsTls('ca', fileText)],
  ['--cert <file>', 'a PEM client certificate', setsTls('cert', fileText)],
  ['--key <file>', 'its PEM key', setsTls('key', fileText)],
  ['--server-name <name>', "the name in the servers' certificates, if it is no --host", setsTls('serverName', String)],
  ['--bundle <file>', 'an Astra secure connect bundle', sets('bundle')],
  ['--sigv4 <region>', 'log in to Amazon Keyspaces with the usual AWS credentials', sets('sigv4')],
  ['--backend <name>', `${BACKEND_NAMES.join(', ')} (default detected)`, sets('backend')],
  ['--consistency <level>', 'consistency level (default LOCAL_ONE; for load, diff, copy and delete, LOCAL_QUORUM)', sets('consistency')],
  ['--conf <key=value>', 'a spark.cassandra.* setting; repeat it for more', addsConf],
  ['--api <url>', 'run on this deployed stack', sets('api')],
];

// prettier-ignore
export const HOW: readonly Setting[] = [
  ['--splits <number>', 'splits per table (default from its estimated size)', sets('splits', wholeNumber)],
  ['--concurrency <number>', 'splits in flight at once (default 4 per node; for a backup, 2 per core)', sets('concurrency', wholeNumber)],
  ['--[no-]pushdown', 'let Cassandra evaluate predicates (default on)', sets('pushdown', yes)],
  ['--[no-]allow-filtering', 'push predicates that no key or index serves (default on)', sets('allowFiltering', yes)],
  ['--filter <cql>', 'raw CQL for the server to apply to the table', sets('filter')],
  ['--max-rows-per-second <number>', "cap the job's load on the cluster", sets('maxRowsPerSecond', wholeNumber)],
  ['--page-size <rows>', 'rows per page (default 5000)', sets('pageSize', wholeNumber)],
  ['--memory <MB>', 'memory for the engine before it spills to disk (default 1024)', sets('memoryMb', wholeNumber)],
];

export const SETTINGS = [...WHERE, ...BACKUP, ...ALLOWANCES, ...CACHE, ...HOW];

/** The flag's long name, without its dashes. */
export function keyOf([flag]: Setting): string {
  return /^--(?:\[no-\])?(\S+)/.exec(flag)![1]!;
}
