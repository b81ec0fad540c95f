// Refuses a flag that would have no effect. A variable or the config file serves many commands, so theirs may be idle.
import type { Command } from 'commander';
import { noEffect, whyIdle } from '../core/api/ineffective-options.ts';
import { backupOptionsOf, type ConnectOptions } from '../core/api/options.ts';
import { inspectionOf } from './inspect/inspection.ts';
import type { ResultFlags } from './results.ts';
import { ALLOWANCES, CACHE, keyOf, type Setting, SETTINGS } from './setting-list.ts';
import { flagsAsLayer, settingsOf } from './settings.ts';

const OF_S3 = ['sse-c-key-file', 'requester-pays'];
const RECORDS_ONLY = { idle: (key: string) => key !== 'api', reason: "it reads only the job's own records" };

/** By command, the settings that it never uses. */
const UNUSED: Readonly<Record<string, { idle: (key: string) => boolean; reason: string }>> = {
  'jobs list': RECORDS_ONLY,
  'jobs status': RECORDS_ONLY,
  'jobs results': RECORDS_ONLY,
  'jobs cancel': RECORDS_ONLY,
  'jobs remove': RECORDS_ONLY,
  'jobs resume': { idle: (key) => /^(keyspace|consistency)$/.test(key), reason: 'a job goes on as it was planned' },
  'backups list': {
    idle: (key) => !['backup', 'schema', ...OF_S3].includes(key),
    reason: 'it lists every backup, and opens none',
  },
  'backups verify': { idle: (key) => key === 'unmask', reason: 'it shows no values' },
  load: { idle: (key) => key === 'api', reason: 'rows are written from here, and never by a stack' },
};

export async function refuseIdleFlags(command: Command): Promise<void> {
  // Such as demo, whose --port is its own.
  if (!command.options.some(({ long }) => long === '--config')) return;
  const { maxRows, output = '-', format = 'table' } = command.opts<ResultFlags>();
  if (maxRows !== undefined && (output !== '-' || format !== 'table' || !process.stdout.isTTY))
    throw noEffect('--max-rows', 'it shortens only a table on a terminal, where LIMIT shortens any result');
  const fromFlag = flagsAsLayer(command.opts());
  const given = SETTINGS.filter((setting) => fromFlag(keyOf(setting)));
  const options = await settingsOf(command.opts());
  const name = command.parent?.parent ? `${command.parent.name()} ${command.name()}` : command.name();

  const reasonFor = (setting: Setting, text: string): string | undefined => {
    if (UNUSED[name]?.idle(keyOf(setting))) return UNUSED[name].reason;
    if (CACHE.includes(setting)) return whyNoCache(keyOf(setting), text, name, options);
    if (OF_S3.includes(keyOf(setting)) && !isInS3(options)) return 'no backup is read from S3';
    if (ALLOWANCES.includes(setting)) return options.backup === undefined ? 'no backup is read' : undefined;
    const [key] = Object.keys(setting[2](text, `--${keyOf(setting)}`, options));
    return whyIdle(key!, options, mayWrite(name, command, options));
  };
  for (const setting of given) {
    const [text] = fromFlag(keyOf(setting))!.texts;
    const reason = reasonFor(setting, text!);
    if (reason !== undefined) throw noEffect(`--${text === 'false' ? 'no-' : ''}${keyOf(setting)}`, reason);
  }
}

function isInS3(options: ConnectOptions): boolean {
  return [backupOptionsOf(options)?.location ?? []].flat().some((location) => /^s3a?:/i.test(location));
}

function whyNoCache(key: string, text: string, name: string, options: ConnectOptions): string | undefined {
  if (text === 'false' || name === 'cache list' || name === 'cache clear') return undefined;
  if (options.api !== undefined) return 'a stack keeps its own cache, by cacheDays';
  const { cache, location } = backupOptionsOf(options) ?? {};
  if (location === undefined) return 'only a backup is cached, and none is read';
  const hasCache = cache && (cache.folder !== undefined || name === 'serve' || name === 'shell');
  return key === 'cache' || hasCache ? undefined : 'no --cache folder is given';
}

/** Whether the command could contact a cluster though a backup or a stack answers its queries. */
function mayWrite(name: string, command: Command, { api }: ConnectOptions): boolean {
  if (name === 'copy') return api !== undefined || command.opts().to === undefined;
  if (name === 'diff') return api === undefined && (command.opts().to ?? command.opts().toBackupName) === undefined;
  if (['load', 'delete', 'jobs resume'].includes(name)) return true;
  if (name === 'reports check') return api === undefined;
  // Only the cluster can tell what DESCRIBE shows of a stack's table.
  const [sql] = command.args;
  const mayDescribe = name === 'shell' || (name === 'query' && (sql === undefined || inspectionOf(sql) !== undefined));
  return api !== undefined && mayDescribe;
}
