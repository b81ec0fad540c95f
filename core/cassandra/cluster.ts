import { setTimeout as sleep } from 'node:timers/promises';
import cassandra, { type Client, type Host } from 'cassandra-driver';
import { type Partitioner, partitionerNamed } from '../ring/partitioner.ts';
import type { Vnode } from '../ring/splits.ts';
import { openClient } from './client.ts';
import type { ClusterOptions, Consistency } from './cluster-options.ts';
import { isTransient, readFailure } from './failures.ts';
import { executeRaw, type RawPage } from './raw-pages.ts';

export interface PageRequest {
  readonly cql: string;
  readonly values: readonly Buffer[];
  readonly keyspace: string;
  readonly consistency: Consistency;
  readonly pageSize: number;
  readonly pagingState?: string;
  /** A token of the range to read. Its replicas are asked first. */
  readonly token?: bigint;
  /** How often this page has failed, so that another replica gets its turn. */
  readonly failures: number;
}

export interface PageResponse {
  readonly page: RawPage;
  /** Absent on the last page. */
  readonly pagingState?: string;
}

export interface Mutation {
  readonly cql: string;
  readonly values: readonly (Buffer | null | undefined)[];
}

export interface WriteRequest {
  readonly statements: readonly Mutation[];
  readonly consistency: Consistency;
  /** Microseconds since 1970. */
  readonly timestamp: number | undefined;
  readonly counter: boolean;
}

const METADATA_ATTEMPTS = 5;

/** A connection to a cluster. Nothing else in ringscan holds the driver's client. */
export class Cluster {
  readonly #client: Client;
  readonly #datacenter: string;
  readonly #replication = new Map<string, Promise<unknown>>();
  #partitioner: Partitioner | undefined;

  private constructor(client: Client, datacenter: string) {
    this.#client = client;
    this.#datacenter = datacenter;
  }

  static async connect(options: ClusterOptions): Promise<Cluster> {
    const { client, datacenter } = await openClient(options);
    return new Cluster(client, datacenter);
  }

  get nodeCount(): number {
    return this.#localHosts().length;
  }

  get vnodes(): Vnode[] {
    return this.#localHosts().flatMap((host) =>
      (host.tokens ?? []).map((token) => ({ token: BigInt(token), node: host.address })),
    );
  }

  /** The driver takes any partitioner that it does not know for Murmur3, so ask the server. */
  async partitioner(): Promise<Partitioner> {
    if (this.#partitioner) return this.#partitioner;
    const [local] = await this.select<{ partitioner: string }>('SELECT partitioner FROM system.local');
    return (this.#partitioner = partitionerNamed(local!.partitioner));
  }

  /** Reads a small system table whole, as row objects. */
  async select<Row>(cql: string, values: readonly unknown[] = []): Promise<Row[]> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#selectOnce<Row>(cql, values);
      } catch (error) {
        if (attempt === METADATA_ATTEMPTS || !isTransient(error)) throw readFailure(error, "the cluster's metadata");
        await sleep(50 * 2 ** attempt);
      }
    }
  }

  async fetchPage(request: PageRequest): Promise<PageResponse> {
    const { page, result } = await executeRaw(this.#client, request.cql, request.values, {
      prepare: true,
      consistency: driverConsistency(request.consistency),
      fetchSize: request.pageSize,
      pageState: request.pagingState,
      host: await this.#replicaFor(request),
    });
    return { page, pagingState: result.pageState ?? undefined };
  }

  /** Writes rows of one partition in one request. A value that is undefined is left unset. */
  async write({ statements, consistency, timestamp, counter }: WriteRequest): Promise<void> {
    const options = { prepare: true, consistency: driverConsistency(consistency), timestamp, counter, logged: false };
    const queries = statements.map(({ cql, values }) => ({ query: cql, params: [...values] }));
    if (queries.length === 1) await this.#client.execute(queries[0]!.query, queries[0]!.params, options);
    else await this.#client.batch(queries, options);
  }

  /** The token of a partition key, given as the bytes that Cassandra hashes. */
  tokenOf(key: Buffer): bigint {
    return BigInt(String(this.#client.metadata.newToken(key).getValue()));
  }

  close(): Promise<void> {
    return this.#client.shutdown();
  }

  async #selectOnce<Row>(cql: string, values: readonly unknown[]): Promise<Row[]> {
    const rows: Row[] = [];
    let pageState: string | undefined;
    do {
      const result = await this.#client.execute(cql, [...values], { pageState });
      rows.push(...(result.rows as Row[]));
      pageState = result.pageState ?? undefined;
      // The driver's own iterator stops at an empty page, though more may follow.
    } while (pageState !== undefined);
    return rows;
  }

  #localHosts(): Host[] {
    return this.#client.hosts.values().filter((host) => host.datacenter === this.#datacenter);
  }

  /** Routing only saves a hop, so when in doubt the driver chooses. */
  async #replicaFor({ keyspace, token, failures }: PageRequest): Promise<Host | undefined> {
    if (this.nodeCount === 1) return undefined;
    const { metadata } = this.#client;
    if (!this.#replication.has(keyspace))
      this.#replication.set(
        keyspace,
        metadata.refreshKeyspace(keyspace).catch(() => {}),
      );
    await this.#replication.get(keyspace);
    if (token === undefined) return undefined;
    const replicas: Host[] = metadata.getReplicas(keyspace, metadata.newToken(String(token))) ?? [];
    return replicas.filter((host) => host.datacenter === this.#datacenter && host.isUp())[failures];
  }
}

function driverConsistency(level: Consistency): number {
  const name = level.toLowerCase().replace(/_(.)/, (_, initial: string) => initial.toUpperCase());
  return cassandra.types.consistencies[name as keyof typeof cassandra.types.consistencies];
}
