import { readFile } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import type { TableName } from '../cql/table.ts';
import { messageOf, RingscanError } from '../errors.ts';
import { decodeText } from '../files/text.ts';
import { type Allowances, type Found, isSameTable } from '../sources/backup/layouts/backup.ts';
import {
  type Choice,
  chooseBackup,
  findBackups,
  type OpenBackup,
  openBackup,
  wholeBackups,
} from '../sources/backup/layouts/find.ts';
import { givenSchema } from '../sources/backup/layouts/given-schema.ts';
import type { Schema } from '../sources/backup/layouts/schema.ts';
import { userTables } from '../sources/backup/catalog.ts';
import { verifyLayout } from '../sources/backup/verify.ts';
import type { BackupLabel } from '../sources/backup-label.ts';
import type { Storage, StorageAccess } from '../storage.ts';
import { type BackupOptions, backupOptionsOf, type ConnectOptions } from './options.ts';

/** A snapshot that has not changed for this long is no longer being taken or copied. */
const SETTLED_MS = 10 * 60_000;

/** The backups that a connection reads in place of a cluster. */
export class Backups {
  readonly locations: readonly string[];
  readonly #options: Choice & Allowances;
  readonly #storage: Storage;
  readonly #schemaFile: string | undefined;
  /** Read once, since it may be a pipe. */
  #schema: Promise<Schema> | undefined;
  /** Whether `moveOn` is what keeps up with a data folder. Otherwise each query does. */
  #isFollowed = false;
  /** By the name asked for. So "the latest" stays one backup, until `moveOn` is called. */
  readonly #opened = new Map<string | undefined, Promise<OpenBackup>>();
  /** The later backup that `moveOn` last found not ready, and since when it has been as it is. */
  #waiting: { readonly identity: string; readonly since: number } | undefined;

  constructor({ location, schema, ...options }: BackupOptions & Omit<Choice, 'schema'>, storage: Storage) {
    this.locations = [...new Set([location].flat().map(absolute))];
    this.#options = options;
    this.#storage = storage;
    this.#schemaFile = schema;
  }

  /** Whether the backup was named when connecting. A Frame can name one too. */
  get isNamed(): boolean {
    return this.#options.name !== undefined;
  }

  /** Of the whole backups that could be chosen without a name, newest first. */
  async names(): Promise<string[]> {
    return wholeBackups(this.#storage, this.locations, await this.#choice());
  }

  /** Whole or not, newest first. */
  async all(): Promise<Found[]> {
    return findBackups(this.#storage, this.locations, await this.#choice());
  }

  open(name = this.#options.name): Promise<OpenBackup> {
    const known = this.#opened.get(name);
    const backup = known
      ? known.then((each) => (each.kind === 'data folder' && !this.#isFollowed ? this.#asItIsNow(each) : each))
      : this.#choice(name).then((choice) => openBackup(this.#storage, this.locations, choice));
    this.#opened.set(name, backup);
    backup.catch(() => this.#opened.delete(name));
    return backup;
  }

  /** A data folder has no past to stay on: its tables change, and its TTLs run out. */
  async #asItIsNow(before: OpenBackup): Promise<OpenBackup> {
    const chosen = await chooseBackup(this.#storage, this.locations, await this.#choice(before.label.name));
    if (chosen.version !== before.version) return chosen.open(this.#options);
    return { ...before, label: { ...before.label, takenAt: new Date(chosen.takenAt).toISOString() } };
  }

  async #choice(name?: string): Promise<Choice & Allowances> {
    const file = this.#schemaFile;
    if (file !== undefined) this.#schema ??= readSchema(file, this.#options.keyspace);
    return { ...this.#options, name, schema: await this.#schema };
  }

  /** Chooses again, and gives the backup that is now read by default. It throws why a later one cannot be read yet. */
  async moveOn(): Promise<OpenBackup> {
    this.#isFollowed = true;
    const current = await this.open();
    const chosen = await chooseBackup(this.#storage, this.locations, await this.#choice(this.#options.name));
    const isSame = chosen.name === current.label.name && chosen.version === current.version;
    const next = isSame ? current : await chosen.open(this.#options);
    if (!isSame && next.kind !== 'Medusa' && next.kind !== 'data folder') await this.#refuseIfUnfinished(next, current);
    // A query that was planned on the one before may ask for it again. Any older is opened anew if it is asked for.
    if (!isSame) this.#opened.clear();
    for (const backup of [current, next]) this.#opened.set(backup.label.name, Promise.resolve(backup));
    this.#opened.set(this.#options.name, Promise.resolve(next));
    return next;
  }

  /** What has become of one that was opened. If that cannot be told now, it counts as kept. */
  async fateOf({ name }: BackupLabel): Promise<'kept' | 'changed' | 'gone'> {
    try {
      const { version } = await chooseBackup(this.#storage, this.locations, await this.#choice(name));
      return version === (await this.open(name)).version ? 'kept' : 'changed';
    } catch (error) {
      return error instanceof RingscanError && error.code === 'NOT_FOUND' ? 'gone' : 'kept';
    }
  }

  /** Nothing marks the end of a snapshot, whose tables appear one by one. */
  async #refuseIfUnfinished(next: OpenBackup, current: OpenBackup): Promise<void> {
    const identity = `${next.label.name} ${next.version}`;
    if (this.#waiting?.identity !== identity) this.#waiting = { identity, since: Date.now() };
    const [fault] = (await verifyLayout(next)).faults;
    if (fault) throw fault;
    const absent = await next.absentTables();
    const among = (some: readonly TableName[], table: TableName): boolean =>
      some.some((each) => isSameTable(each, table));
    const wasDropped = (table: TableName): boolean => absent !== undefined && !among(absent.leftOut, table);
    const gone = userTables(current).find((table) => !among(next.tables, table) && !wasDropped(table));
    if (gone && Date.now() - this.#waiting.since < SETTLED_MS)
      throw new RingscanError(
        'NOT_FOUND',
        `Backup ${next.label.name} lacks ${gone.keyspace}.${gone.name}, so it may be unfinished.`,
      );
  }
}

async function readSchema(file: string, keyspace: string | undefined): Promise<Schema> {
  const bytes = await readFile(file).catch((cause: unknown) => {
    throw new RingscanError(
      'USAGE',
      `Cannot read the schema file, which must be on this machine: ${messageOf(cause)}`,
      { cause },
    );
  });
  return givenSchema(decodeText(bytes, file), file, keyspace);
}

/** Undefined if the usual credentials are all that the options call for. */
export function storageAccessOf(options: ConnectOptions): StorageAccess | undefined {
  const { location = [], sseCKeyFile, requesterPays } = backupOptionsOf(options) ?? {};
  if (sseCKeyFile === undefined && !requesterPays) return undefined;
  return {
    sseCKeyFile: sseCKeyFile && resolve(sseCKeyFile),
    paidFor: requesterPays ? [location].flat().map(absolute) : [],
  };
}

function absolute(location: string): string {
  const [, given, rest = ''] = /^([a-z][\w+.-]+):\/\/(.*)$/is.exec(location) ?? [];
  if (given === undefined) return resolve(location).replaceAll(sep, '/').replace(/\/$/, '/.');
  const scheme = given.toLowerCase().replace(/^s3a$/, 's3');
  // A query or a login in a URL is a secret, which a plan would store and a message would show.
  const hasSecret = /^[^/]*@|^[^/]*:.*@|[?&](sig|x-(amz|goog)-signature)=/i.test(rest);
  if (/^(s3|gs|az)$/.test(scheme) && /^[^/]/.test(rest) && !hasSecret) return `${scheme}://${rest.replace(/\/+$/, '')}`;
  const shown = `${given}://${rest.replace(/\?.*/s, '?...').replace(/^.*@/s, '...@')}`;
  throw new RingscanError(
    'USAGE',
    `A backup is read from a folder, s3://bucket/prefix, gs://bucket/prefix or az://container/prefix, and ${shown} is none of those.` +
      (hasSecret ? ' Give the account and its credentials in the environment, such as AZURE_STORAGE_SAS_TOKEN.' : ''),
  );
}
