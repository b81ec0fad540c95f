import { homedir } from 'node:os';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { backupOptionsOf, type ConnectOptions, connectOptionsSchema } from '../core/api/options.ts';
import { validate } from '../core/validate.ts';
import { type Given, readConnection } from './config-file.ts';
import { ALLOWANCES, BACKUP, CACHE, HOW, keyOf, REPEATABLE, type Setting, SETTINGS, WHERE } from './setting-list.ts';
import { askPassword } from './terminal.ts';

type Layer = (key: string) => Given | undefined;

/** Each says where to connect, and would win over a `host` that was given later. */
const IN_PLACE_OF_HOST = ['api', 'bundle', 'backup', 'backup-name'];

function addGroup(command: Command, heading: string, settings: readonly Setting[]): Command {
  for (const setting of settings) {
    const [flag, help] = setting;
    const option = new Option(flag.replace('[no-]', ''), help).helpGroup(heading);
    command.addOption(
      REPEATABLE.includes(keyOf(setting))
        ? option.argParser((text, before: string[] = []) => [...before, text])
        : option,
    );
    if (flag.includes('[no-]'))
      command.addOption(new Option(`--no-${keyOf(setting)}`, 'turn that off').helpGroup(heading));
  }
  return command;
}

function addConfigFlags(command: Command): Command {
  return command
    .addOption(new Option('--connection <name>', 'a connection of the config file').helpGroup('Where:'))
    .addOption(new Option('--config <file>', 'that file (default ~/.config/ringscan/config.toml)').helpGroup('Where:'));
}

export function addConnectionFlags(command: Command): Command {
  return addGroup(addConfigFlags(command), 'Where:', WHERE);
}

/** For a command that only asks a stack. */
export function addApiFlags(command: Command): Command {
  return addGroup(
    addConfigFlags(command),
    'Where:',
    WHERE.filter((setting) => keyOf(setting) === 'api'),
  );
}

/** For a command that plans queries which bring their own options. */
export function addCheckFlags(command: Command): Command {
  const settings = [...WHERE, ...BACKUP, ...ALLOWANCES].filter(
    (setting) => !/^(keyspace|consistency|backup-name)$/.test(keyOf(setting)),
  );
  return addGroup(addConfigFlags(command), 'Where:', settings);
}

/** For a command that reads only backups. */
export function addBackupFlags(command: Command): Command {
  return addGroup(addConfigFlags(command), 'Where:', [...BACKUP, ...ALLOWANCES]);
}

/** For a command that runs its own queries on a backup. */
export function addBackupReadFlags(command: Command): Command {
  const wanted = /^(keyspace|consistency|concurrency|memory|temp.*)$/;
  return addGroup(
    addBackupFlags(command),
    'How:',
    [...WHERE, ...HOW].filter((setting) => wanted.test(keyOf(setting))),
  );
}

/** For a command that takes a whole cache, of whichever backups. */
export function addCacheFolderFlags(command: Command): Command {
  return addConfigFlags(command).addOption(new Option('--cache <dir>', "the cache's folder").helpGroup('Where:'));
}

/** For a command that runs queries: every setting. */
export function addJobFlags(command: Command): Command {
  return addGroup(addGroup(addConnectionFlags(command), 'Where:', [...BACKUP, ...ALLOWANCES, ...CACHE]), 'How:', HOW);
}

/** What a command does with its connection. */
export interface Use {
  /** It logs in even beside a backup. */
  readonly writes?: boolean;
  /** It has a cache even if no folder is named. */
  readonly asksMany?: boolean;
}

/** Flags beat `RINGSCAN_*` variables, which beat the config file. */
export async function readSettings(
  flags: Readonly<Record<string, unknown>>,
  { writes = false, asksMany = false }: Use = {},
): Promise<ConnectOptions> {
  const options = await withPassword(await settingsOf(flags), process.env.RINGSCAN_PASSWORD, writes);
  const backup = options.api === undefined ? backupOptionsOf(options) : undefined;
  if (!backup) return options;
  const { cache = {} } = backup;
  return { ...options, backup: { ...backup, cache: cache && (asksMany || cache.folder !== undefined) && cache } };
}

/** The folder that the settings name for a cache, whether or not they name a backup. */
export async function cacheFolderOf(flags: Readonly<Record<string, unknown>>): Promise<string | undefined> {
  const [folder] = (await layersOf(flags)).map((layer) => layer('cache')).findLast(Boolean)?.texts ?? [];
  return folder === 'false' ? undefined : folder;
}

/** Without the password, which may have to be typed. */
export async function settingsOf(flags: Readonly<Record<string, unknown>>): Promise<ConnectOptions> {
  return layered(await layersOf(flags));
}

async function layersOf(flags: Readonly<Record<string, unknown>>): Promise<Layer[]> {
  const fromFlag = flagsAsLayer(flags);
  const chosen = (key: string): string | undefined => (fromFlag(key) ?? fromVariable(key))?.texts[0];
  const connection = await readConnection(chosen('config'), chosen('connection'));
  // What the file allows, it allows for the backup that it names.
  const isReplaced = (key: string): boolean =>
    IN_PLACE_OF_HOST.includes(key)
      ? chosen('host') !== undefined
      : ALLOWANCES.map(keyOf).includes(key) && connection.has('backup') && chosen('backup') !== undefined;
  const fromFile = (key: string): Given | undefined => (isReplaced(key) ? undefined : connection.get(key));
  return [fromFile, fromVariable, fromFlag];
}

/** Where a copy or a comparison finds its target. Flags and variables describe the source, so only the config file counts. */
export async function readTargetSettings(
  flags: Readonly<Record<string, unknown>>,
  name: string,
): Promise<ConnectOptions> {
  const connection = await readConnection((flagsAsLayer(flags)('config') ?? fromVariable('config'))?.texts[0], name);
  return withPassword(layered([(key) => connection.get(key)]), process.env.RINGSCAN_TO_PASSWORD, true);
}

export function flagsAsLayer(flags: Readonly<Record<string, unknown>>): Layer {
  return (key) => {
    const value = flags[new Option(`--${key}`).attributeName()];
    return value === undefined ? undefined : { texts: [value].flat().map(String), name: `--${key}` };
  };
}

/** The later layer wins. */
function layered(layers: readonly Layer[]): ConnectOptions {
  let options: ConnectOptions = {};
  const apply = (setting: Setting, layer: Layer): void => {
    const key = keyOf(setting);
    if (layers.findLast((each) => each(key)) !== layer) return;
    const { texts, name } = layer(key)!;
    for (const text of texts) options = { ...options, ...setting[2](text, name, options) };
    validate(connectOptionsSchema, options, name);
  };
  const ofBackup = [...ALLOWANCES, ...CACHE];
  for (const settings of [SETTINGS.filter((setting) => !ofBackup.includes(setting)), ofBackup])
    for (const layer of layers) for (const setting of settings) apply(setting, layer);
  return options;
}

function fromVariable(key: string): Given | undefined {
  const name = `RINGSCAN_${key.replaceAll('-', '_').toUpperCase()}`;
  const text = process.env[name];
  return text ? { texts: [text], name } : undefined;
}

async function withPassword(
  options: ConnectOptions,
  given: string | undefined,
  writes: boolean,
): Promise<ConnectOptions> {
  const { username, conf = {} } = options;
  const isInConf = Object.keys(conf).some((key) => key.endsWith('.password'));
  const mustAsk =
    username !== undefined && !isInConf && options.api === undefined && (options.backup === undefined || writes);
  return { ...options, password: given ?? (mustAsk ? await askPassword(username) : undefined) };
}

/** Where jobs are kept while they run, and afterwards if they can be resumed. */
export function jobFolder(): string {
  const { RINGSCAN_JOB_FOLDER, XDG_STATE_HOME } = process.env;
  return RINGSCAN_JOB_FOLDER || join(XDG_STATE_HOME || join(homedir(), '.local/state'), 'ringscan');
}
