import { resolve, sep } from 'node:path';
import type { TableName } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import { type Allowances, isSameTable } from '../sources/backup/layouts/backup.ts';
import {
  type Choice,
  chooseBackup,
  type OpenBackup,
  openBackup,
  wholeBackups,
} from '../sources/backup/layouts/find.ts';
import { userTables } from '../sources/backup/catalog.ts';
import { verifyLayout } from '../sources/backup/verify.ts';
import type { BackupLabel } from '../sources/backup-label.ts';
import type { Storage } from '../storage.ts';
import type { BackupOptions } from './options.ts';

/** A snapshot that has not changed for this long is no longer being taken or copied. */
const SETTLED_MS = 10 * 60_000;

/** The backups that a connection reads in place of a cluster. */
export class Backups {
  readonly locations: readonly string[];
  readonly #options: Choice & Allowances;
  readonly #storage: Storage;
  /** By the name asked for. So "the latest" stays one backup, until `moveOn` is called. */
  readonly #opened = new Map<string | undefined, Promise<OpenBackup>>();
  /** The later backup that `moveOn` last found not ready, and since when it has been as it is. */
  #waiting: { readonly identity: string; readonly since: number } | undefined;

  constructor({ location, ...options }: BackupOptions & Choice, storage: Storage) {
    this.locations = [...new Set([location].flat().map(absolute))];
    this.#options = options;
    this.#storage = storage;
  }

  /** Whether the backup was named when connecting. A Frame can name one too. */
  get isNamed(): boolean {
    return this.#options.name !== undefined;
  }

  /** Of the whole backups that could be chosen without a name, newest first. */
  names(): Promise<string[]> {
    return wholeBackups(this.#storage, this.locations, this.#options);
  }

  open(name = this.#options.name): Promise<OpenBackup> {
    const backup = this.#opened.get(name) ?? openBackup(this.#storage, this.locations, { ...this.#options, name });
    this.#opened.set(name, backup);
    backup.catch(() => this.#opened.delete(name));
    return backup;
  }

  /** Chooses again, and gives the backup that is now read by default. It throws why a later one cannot be read yet. */
  async moveOn(): Promise<OpenBackup> {
    const current = await this.open();
    const chosen = await chooseBackup(this.#storage, this.locations, this.#options);
    const isSame = chosen.name === current.label.name && chosen.version === current.version;
    const next = isSame ? current : await chosen.open(this.#options);
    if (!isSame && next.kind !== 'Medusa') await this.#refuseIfUnfinished(next, current);
    // A query that was planned on the one before may ask for it again. Any older is opened anew if it is asked for.
    if (!isSame) this.#opened.clear();
    for (const backup of [current, next]) this.#opened.set(backup.label.name, Promise.resolve(backup));
    this.#opened.set(this.#options.name, Promise.resolve(next));
    return next;
  }

  /** What has become of one that was opened. If that cannot be told now, it counts as kept. */
  async fateOf({ name }: BackupLabel): Promise<'kept' | 'changed' | 'gone'> {
    try {
      const { version } = await chooseBackup(this.#storage, this.locations, { name });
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

function absolute(location: string): string {
  const [, scheme, rest = ''] = /^([a-z][\w+.-]+):\/\/(.*)$/is.exec(location) ?? [];
  if (scheme === undefined) return resolve(location).replaceAll(sep, '/').replace(/\/$/, '/.');
  if (/^s3a?$/i.test(scheme) && /^[^/]/.test(rest)) return `s3://${rest.replace(/\/+$/, '')}`;
  throw new RingscanError(
    'USAGE',
    `A backup is read from a folder or from s3://bucket/prefix, and ${location} is neither.`,
  );
}
