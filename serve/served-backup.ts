// Which backup the server answers from. It moves to each new one, between queries and between transactions.
import { pause, Scope } from '../core/abort.ts';
import type { Backups } from '../core/api/backups.ts';
import { warm } from '../core/api/cache.ts';
import type { Connection } from '../core/api/connection.ts';
import { messageOf } from '../core/errors.ts';
import type { BackupLabel } from '../core/sources/backup-label.ts';
import type { QueryOptions } from '../core/sources/options.ts';
import { Semaphore } from './jobs/semaphore.ts';
import { SqlError, STATES } from './sql-error.ts';

/** A look at the location is reused for this many times as long as it took, so looking costs a bounded share of time. */
const REUSE_FACTOR = 20;
const LEAST_REUSE_MS = 1000;
const MOST_REUSE_MS = 60_000;
const WATCH_EVERY_MS = 5000;
/** A small backup is warm within this, and then the query that noticed it already reads it. */
const WARMING_WAIT_MS = 1000;

/** Remembers the backup that a transaction first read. */
export interface Pin {
  backup?: BackupLabel;
}

type Served = Pick<Connection, 'backup' | 'backups' | 'cache' | 'runner' | 'defaults'>;

export class ServedBackup {
  /** As last seen. Undefined if the cluster is served. */
  current: BackupLabel | undefined;
  readonly #connection: Served;
  readonly #warn: (message: string) => void;
  readonly #lifetime = new Scope();
  readonly #warming = new Semaphore(1);
  /** What each query's options were meant to read. They hold only a name, which can be given to another backup. */
  readonly #meant = new WeakMap<QueryOptions, BackupLabel>();
  /** The backup that queries move to once it is warm. */
  #next: BackupLabel | undefined;
  #isGone = false;
  #looking: Promise<void> | undefined;
  #staleAt = 0;
  #lastWarning = '';

  constructor(connection: Served, warn: (message: string) => void) {
    this.#connection = connection;
    this.#warn = warn;
  }

  /** Looks for new backups while no query comes. On a stack, each look would cost money. */
  watch(): void {
    const { signal } = this.#lifetime;
    const loop = async (): Promise<never> => {
      for (;;) await pause(WATCH_EVERY_MS, signal).then(() => this.#lookIfStale().catch(() => {}));
    };
    if (this.#connection.backups) loop().catch(() => {});
  }

  close(): void {
    this.#lifetime.abort();
  }

  /** Undefined if the cluster is served. */
  async labelFor(pin: Pin = {}): Promise<BackupLabel | undefined> {
    if (!pin.backup) await this.#lookIfStale();
    const { current } = this;
    if (this.#isGone && (pin.backup ?? current) === current)
      throw new SqlError(STATES.systemError, `Backup ${current!.name} is gone, and no other can be read in its place.`);
    const pinned = (pin.backup ??= current);
    if (pinned && current?.name === pinned.name && !isSame(pinned, current)) throw replaced(pinned);
    return pinned;
  }

  async optionsFor(options: QueryOptions, pin?: Pin): Promise<QueryOptions> {
    const label = await this.labelFor(pin);
    if (!label) return options;
    const own = { ...options, backupName: label.name };
    this.#meant.set(own, label);
    return own;
  }

  /** Throws if a query with these options reads another backup than they were made for. */
  verify(options: QueryOptions | undefined, read: BackupLabel | undefined): void {
    const meant = options && this.#meant.get(options);
    if (!meant || !read || isSame(meant, read)) return;
    this.#staleAt = 0;
    throw replaced(meant);
  }

  async #lookIfStale(): Promise<void> {
    if (performance.now() >= this.#staleAt)
      await (this.#looking ??= this.#look().finally(() => (this.#looking = undefined)));
  }

  async #look(): Promise<void> {
    const start = performance.now();
    const { backups } = this.#connection;
    let warming: Promise<void> | undefined;
    try {
      if (!backups) {
        const label = await this.#connection.backup();
        if (!label || !this.current || !isSame(label, this.current)) this.current = label;
      } else {
        this.current ??= (await backups.open()).label;
        const { label } = await backups.moveOn();
        if (label !== this.current && label !== this.#next) warming = this.#moveOnceWarm(label);
        if (label === this.current) this.#next = undefined;
        else if (label.name === this.current.name || !(await this.#stands(backups))) this.#moveTo(label);
      }
      this.#isGone = false;
    } catch (error) {
      if (!this.current) throw error;
      if (backups && this.#next && !(await this.#stands(backups))) this.#moveTo(this.#next);
      this.#isGone = (await backups?.fateOf(this.current)) === 'gone';
      const state = this.#isGone
        ? `Backup ${this.current.name} is gone.`
        : `The server stays on backup ${this.current.name}.`;
      const warning = `${state} ${messageOf(error)}`;
      if (warning !== this.#lastWarning) this.#warn(warning);
      this.#lastWarning = warning;
    }
    const reuseMs = Math.min(Math.max(REUSE_FACTOR * (performance.now() - start), LEAST_REUSE_MS), MOST_REUSE_MS);
    if (warming && this.#next) await Promise.race([warming, pause(WARMING_WAIT_MS)]);
    this.#staleAt = this.current ? performance.now() + reuseMs : Infinity;
  }

  async #stands(backups: Backups): Promise<boolean> {
    return (await backups.fateOf(this.current!)) === 'kept';
  }

  #moveTo(label: BackupLabel): void {
    [this.current, this.#next] = [label, undefined];
  }

  async #moveOnceWarm(label: BackupLabel): Promise<void> {
    const { cache, runner, defaults } = this.#connection;
    const { signal } = this.#lifetime;
    this.#next = label;
    const options = { ...defaults, backupName: label.name };
    await Promise.all(
      (cache?.inUse.take() ?? []).map((columns) =>
        this.#warming
          .run(() => warm(runner, columns, options, { signal }), signal)
          .catch((error: unknown) => {
            const { keyspace, name } = columns.table;
            if (!signal.aborted)
              this.#warn(`${keyspace}.${name} of backup ${label.name} is not warm: ${messageOf(error)}`);
          }),
      ),
    );
    if (this.#next === label) this.#moveTo(label);
  }
}

function isSame(one: BackupLabel, other: BackupLabel): boolean {
  return one.name === other.name && one.takenAt === other.takenAt;
}

function replaced({ name }: BackupLabel): SqlError {
  return new SqlError(STATES.serializationFailure, `Backup ${name} was replaced during this transaction. Begin again.`);
}
