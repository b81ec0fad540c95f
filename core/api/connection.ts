import { Scope } from '../abort.ts';
import { parseTableName, requireKeyspace, type Table } from '../cql/table.ts';
import { comparingSource } from '../diff/comparing-source.ts';
import { columnsOf } from '../engine/read-parts.ts';
import { VALUES } from '../engine/vectors/read-values.ts';
import { cancelled, RingscanError } from '../errors.ts';
import type { QueryRequest } from '../plan/request.ts';
import type { Platform } from '../platform.ts';
import { EmbeddedRunner } from '../run/embedded-runner.ts';
import { RemoteRunner } from '../run/remote/remote-runner.ts';
import type { Answer, Runner, RunOptions, StorageLevel } from '../run/runner.ts';
import type { BackupLabel } from '../sources/backup-label.ts';
import type { OpenBackup } from '../sources/backup/layouts/find.ts';
import { cachedSource } from '../sources/cache/cached-source.ts';
import type { Cluster } from '../sources/cluster/connection/cluster.ts';
import type { QueryOptions } from '../sources/options.ts';
import type { SideRead } from '../sources/reads.ts';
import { eitherSource, type Source, sourceOnDemand } from '../sources/source.ts';
import { onceEach } from '../sources/warnings.ts';
import { validate, withoutUndefined } from '../validate.ts';
import { objectsBuilder, type Row } from '../values/value.ts';
import { type WriteOptions, writeOptionsSchema } from '../write/writer/write-options.ts';
import { Backups, storageAccessOf } from './backups.ts';
import { Cache } from './cache.ts';
import { refuseIneffectiveOptions } from './ineffective-options.ts';
import { backupOptionsOf, type ConnectOptions, queryOptionsOf, resolveOptions } from './options.ts';
import { OtherConnections } from './other-connections.ts';
import { refuseUnmetWriteSettings } from './spark-conf.ts';
import type { Snapshot, Step } from './steps.ts';

/** One merges while the other waits for its bytes or for the engine. */
const SCANS_PER_CORE = 2;

/** What the Frames of one `connect` share, and what the CLI works through. */
export class Connection {
  readonly runner: Runner;
  readonly platform: Platform;
  readonly defaults: QueryOptions;
  /** Set if queries run in this process, and read a backup. */
  readonly backups: Backups | undefined;
  readonly cache: Cache | undefined;
  /** By name, in lower case. */
  readonly views = new Map<string, Step>();
  /** As they were given, so without what `conf` sets. */
  readonly given: Pick<ConnectOptions, 'conf' | 'consistency'>;
  readonly others: OtherConnections<Connection>;
  /** Whether it names a cluster, beside any backup or stack. */
  readonly hasHosts: boolean;
  readonly #options: ConnectOptions;
  /** Unset if a stack runs the queries. */
  #tables: Source<SideRead> | undefined;
  readonly #snapshots = new Set<Snapshot>();
  readonly #lifetime = new Scope();
  #cluster: Promise<Cluster> | undefined;
  #closed: Promise<void> | undefined;

  /**
   * Connects to Cassandra only on first need. `jobFolder` keeps embedded jobs that are cut short, and `connectTo`
   * opens a connection of the config file.
   */
  constructor(
    given: ConnectOptions,
    platform: Platform,
    jobFolder?: string,
    connectTo?: (name: string) => Promise<Connection>,
  ) {
    const options = resolveOptions(given, platform);
    this.#options = options;
    this.given = { conf: given.conf, consistency: given.consistency };
    const access = storageAccessOf(options);
    this.platform = access ? { ...platform, storage: platform.storageWith(access) } : platform;
    this.others = new OtherConnections(connectTo);
    this.hasHosts = (options.hosts ?? options.bundle) !== undefined;
    this.defaults = queryOptionsOf(options);
    const backup = options.api === undefined ? backupOptionsOf(options) : undefined;
    const choice = {
      name: options.backupName ?? backup?.name,
      datacenter: options.datacenter,
      keyspace: options.keyspace,
    };
    this.backups = backup && new Backups({ ...backup, ...choice }, this.platform.storage);
    this.cache = backup?.cache ? Cache.attempt(backup.cache, platform, options.tempFolder) : undefined;
    const place = this.cache?.store.place;
    const warn = onceEach(platform.warn);
    const threading = {
      ...platform,
      warn,
      startScanThread: (engine: object) => platform.startScanThread({ ...engine, cache: place, access }),
    };
    this.runner =
      options.api === undefined
        ? new EmbeddedRunner(this.#source(warn), { ...options, cacheRoot: place?.root }, threading, jobFolder)
        : new RemoteRunner(options.api, options, platform);
  }

  /** As the constructor, but a cluster or backup that cannot be reached is an error at once. */
  static async open(options: ConnectOptions, platform: Platform): Promise<Connection> {
    const connection = new Connection(options, platform);
    try {
      refuseIneffectiveOptions(options, connection.#options);
      if (options.api === undefined) await (connection.backups?.open() ?? connection.cluster());
      return connection;
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  async cluster(): Promise<Cluster> {
    if (this.#lifetime.signal.aborted) throw cancelled(this.#lifetime.signal);
    if (this.#options.api !== undefined && !this.hasHosts) {
      throw new RingscanError(
        'USAGE',
        'A deployed stack never writes to Cassandra. To write from here, also give the hosts.',
      );
    }
    if (this.backups && !this.hasHosts)
      throw new RingscanError('USAGE', 'A backup is only read. To write to a cluster from here, also give the hosts.');
    this.#cluster ??= import('../sources/cluster/connection/cluster.ts')
      .then(({ Cluster }) => Cluster.connect(this.#options, this.platform))
      .catch((error: unknown) => {
        // The next call tries again.
        this.#cluster = undefined;
        throw error;
      });
    return this.#cluster;
  }

  /** The backup that queries read, or undefined if they read the cluster. A stack chooses one for each query. */
  async backup(): Promise<BackupLabel | undefined> {
    if (this.#options.api === undefined) return (await this.backups?.open())?.label;
    const answer = await this.runner.run({ sql: 'SELECT 1', options: this.defaults });
    await answer.dispose();
    return answer.stats().backup;
  }

  batches<T>(request: () => Promise<QueryRequest>, options: RunOptions): AsyncGenerator<T[]> {
    return objectBatches(async () => this.runner.run(await request(), options)) as AsyncGenerator<T[]>;
  }

  async *rows<T>(request: () => Promise<QueryRequest>, options: RunOptions): AsyncGenerator<T> {
    for await (const batch of this.batches<T>(request, options)) {
      for (const row of batch) {
        if (options.signal?.aborted) throw cancelled(options.signal);
        yield row;
      }
    }
  }

  async table(tableName: string): Promise<Table> {
    const { keyspace = this.defaults.keyspace, name } = parseTableName(tableName);
    const { readTarget } = await import('../sources/cluster/connection/write-limits.ts');
    return readTarget(await this.cluster(), requireKeyspace(keyspace, name), name);
  }

  writeOptions(given: WriteOptions): WriteOptions {
    refuseUnmetWriteSettings(this.given.conf ?? {});
    return { ...this.#options.write, ...withoutUndefined(validate(writeOptionsSchema, given, 'write options')) };
  }

  async write(
    tableName: string,
    rows: (signal: AbortSignal) => Iterable<unknown> | AsyncIterable<unknown>,
    given: WriteOptions,
    signal?: AbortSignal,
  ): Promise<number> {
    const options = this.writeOptions(given);
    const table = await this.table(tableName);
    const cluster = await this.cluster();
    const { writeRows } = await import('../write/writer/writer.ts');
    const scope = new Scope(this.#lifetime.signal, signal);
    try {
      return await writeRows(cluster, table, rows(scope.signal), options, scope.signal, this.platform.warn);
    } finally {
      scope.abort();
    }
  }

  async persist(
    request: QueryRequest,
    level: StorageLevel,
    signal?: AbortSignal,
    onProgress?: RunOptions['onProgress'],
  ): Promise<Snapshot> {
    const snapshot = { job: await this.runner.persist(request, level, { signal, onProgress }) };
    this.#snapshots.add(snapshot);
    return snapshot;
  }

  async unpersist(snapshot: Snapshot): Promise<void> {
    const { job } = snapshot;
    snapshot.job = undefined;
    this.#snapshots.delete(snapshot);
    if (job !== undefined) await this.runner.end(job);
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  #source(warn: Platform['warn']): Source {
    const { storage } = this.platform;
    const find = async ({ backup, backupName }: QueryOptions): Promise<OpenBackup> => {
      if (this.backups && backup === undefined) return this.backups.open(backupName);
      const advice = 'Give its location when connecting: --backup LOCATION, or the option backup of connect().';
      throw new RingscanError('USAGE', `Only a deployed stack finds a backup by name alone. ${advice}`);
    };
    const concurrency = SCANS_PER_CORE * this.platform.cores;
    // A query of a backup need not wait for the driver to load.
    const cluster = sourceOnDemand(async () =>
      (await import('../sources/cluster/cluster-source.ts')).clusterSource(() => this.cluster()),
    );
    const other = async (name: string): Promise<Source<SideRead>> => {
      const tables = (await this.others.named(name)).#tables;
      if (tables) return tables;
      throw new RingscanError('USAGE', 'A table on a stack can be compared only with another on that stack.');
    };
    this.#tables = eitherSource(
      cluster,
      cachedSource(
        {
          storage,
          warn,
          find,
          concurrency,
          sharesCores: this.platform.cores > 1,
          datacenter: this.#options.datacenter,
        },
        this.cache?.store,
        this.cache?.inUse,
      ),
      ({ backup, backupName }) => (this.backups ?? backup ?? backupName) !== undefined,
    );
    return comparingSource(this.#tables, { cluster, other });
  }

  async #close(): Promise<void> {
    this.#lifetime.abort(new RingscanError('CANCELLED', 'The connection is closed.'));
    await Promise.allSettled([...this.#snapshots].map((snapshot) => this.unpersist(snapshot)));
    await this.runner.close();
    await this.others.close();
    this.cache?.close();
    await this.#cluster?.then(
      (cluster) => cluster.close(),
      () => {},
    );
  }
}

/** An answer's rows as objects. It disposes of the answer. */
export async function* objectBatches(open: () => Promise<Answer>): AsyncGenerator<Row[]> {
  const answer = await open();
  try {
    const toObjects = objectsBuilder(answer.columns.map(({ name }) => name));
    for await (const chunk of answer.chunks()) yield toObjects(columnsOf(chunk, VALUES));
  } finally {
    await answer.dispose();
  }
}
