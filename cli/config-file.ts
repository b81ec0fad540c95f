import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { messageOf, reworded, RingscanError, usage } from '../core/errors.ts';
import { decodeText } from '../core/files/text.ts';
import { unknownName } from '../core/names.ts';
import { keyOf, REPEATABLE, SETTINGS } from './setting-list.ts';

/** A setting as a flag would spell it. `name` says where it was given, for errors. */
export interface Given {
  readonly texts: readonly string[];
  readonly name: string;
}

/** By key. */
type NamedConnection = ReadonlyMap<string, Given>;

const VERSION = 1;
const FLAGS = new Map(SETTINGS.map((setting) => [keyOf(setting), setting[0]]));

/** The named connection, or else the file's default one. With neither, or no file, it has no settings. */
export async function readConnection(file: string | undefined, name: string | undefined): Promise<NamedConnection> {
  const path = file ?? join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'ringscan/config.toml');
  const bytes = await readFile(path).catch((cause: NodeJS.ErrnoException) => {
    if (file === undefined && name === undefined && ['ENOENT', 'ENOTDIR'].includes(cause.code!)) return undefined;
    throw new RingscanError('USAGE', `Cannot read the config file: ${messageOf(cause)}`, { cause });
  });
  if (!bytes) return new Map();
  const text = decodeText(bytes, path);
  try {
    return connectionIn(await parseToml(text), name, path);
  } catch (error) {
    throw reworded(error, (message) => `${path}: ${message}`);
  }
}

async function parseToml(text: string): Promise<Record<string, unknown>> {
  const { parse, TomlError } = await import('smol-toml');
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the message quotes the file, which may hold a secret.
    const problem = error.message.split('\n')[0]!.replace(/^Invalid TOML document: /, '');
    throw usage(`Line ${error.line}, column ${error.column} is not valid TOML: ${problem}.`);
  }
}

function connectionIn(file: Record<string, unknown>, name: string | undefined, path: string): NamedConnection {
  const { version, default: usual, connections = {}, ...rest } = file;
  if (typeof version === 'number' && version > VERSION)
    throw usage(`version is ${version}, and this ringscan reads version ${VERSION}. Upgrade ringscan.`);
  if (version !== VERSION) throw usage(`The file must begin with version = ${VERSION}.`);
  const [stray] = Object.keys(rest);
  if (stray !== undefined && FLAGS.has(stray)) throw usage(`${stray} belongs under a [connections.NAME] heading.`);
  if (stray !== undefined) throw unknownName('key', stray, ['version', 'default', 'connections']);

  const all = new Map(entriesOf(connections, 'connections').map(([key, each]) => [key, settingsOf(key, each, path)]));
  if (usual !== undefined && typeof usual !== 'string') throw usage("default must be a connection's name, quoted.");
  const chosen = name ?? usual;
  if (chosen === undefined) return new Map();
  const found = all.get(chosen);
  if (!found) throw unknownName('connection', chosen, [...all.keys()], name === undefined ? 'for default to name' : '');
  return found;
}

function settingsOf(connection: string, table: unknown, path: string): NamedConnection {
  const place = `connections.${connection}`;
  const settings = entriesOf(table, place).map(([key, value]): [string, Given] => {
    if (key === 'password') throw usage(`${place}.password is not read. Set RINGSCAN_PASSWORD, or type it in.`);
    const flag = FLAGS.get(key);
    if (flag === undefined) throw unknownName('key', key, [...FLAGS.keys()], `in ${place}`);
    const values = Array.isArray(value) && ['host', ...REPEATABLE].includes(key) ? (value as unknown[]) : [value];
    if (values.some((each) => typeof each === 'object'))
      throw usage(`${place}.${key} must be text, a number, true or false.`);
    if (key === 'cache' && value === true) throw usage(`${place}.cache must be a folder, or false.`);
    const texts = (key === 'host' ? [values.join()] : values.map(String)).map((text) =>
      isPath(flag, text)
        ? resolve(
            dirname(path),
            text.replace(/^~(?=\/)/, () => homedir()),
          )
        : text,
    );
    return [key, { texts, name: `${place}.${key} in ${path}` }];
  });
  return new Map(settings);
}

/** A location without a slash or a dot may be a name that a stack declares. */
function isPath(flag: string, text: string): boolean {
  return (
    flag.endsWith('<file>') ||
    (flag.endsWith('<dir>') && text !== 'false') ||
    (flag.endsWith('<location>') && /^[.~]|\//.test(text) && !text.includes('://'))
  );
}

function entriesOf(table: unknown, key: string): [string, unknown][] {
  if (typeof table === 'object' && table !== null && !Array.isArray(table)) return Object.entries(table);
  throw usage(`${key} must be a table, as under a [connections.NAME] heading.`);
}
