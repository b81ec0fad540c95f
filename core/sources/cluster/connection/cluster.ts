import cassandra, { type Client, type Host, type types } from 'cassandra-driver';
import { Scope } from '../../../abort.ts';
import type { Consistency } from '../../../cql/consistency.ts';
import type { CqlType } from '../../../cql/cql-type.ts';
import type { RawPage } from '../../../cql/decode/cells.ts';
import { type Partitioner, partitionerNamed } from '../../../cql/partitioner.ts';
import type { Vnode } from '../../../cql/ring.ts';
import { retrying } from '../../../retry.ts';
import { type Backend, backendOfServer } from './backends.ts';
import { type CredentialSource, type OpenClient, openClient } from './client.ts';
import type { ClusterOptions } from './cluster-options.ts';
import { executeRaw, prepare } from './driver-internals.ts';
import { fromDriverType } from './driver-types.ts';
import { isTransient, isUnprepared, PageLimit, readFailure, retryAfterMs } from './failures.ts';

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
  readonly types: readonly CqlType[];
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

const METADATA_ATTEMPTS = 8;
const METADATA_PAGE_SIZE = 5000;
const VIRTUAL_KEYSPACE = /^system_(views|virtual_schema|metrics)$/;

/** A connection to a cluster. Nothing else in ringscan holds the driver's client. */
export class Cluster {
  readonly backend: Backend;
  readonly datacenter: string;
  /** When a request was last made, in milliseconds since 1970. */
  lastUsed = Date.now();
  readonly #client: Client;
  readonly #close: () => Promise<void>;
  readonly #pageLimit: PageLimit;
  readonly #partitionerName: string;
  readonly #lifetime = new Scope();
  readonly #replication = new Map<string, Promise<unknown>>();

  private constructor(open: OpenClient, local: Readonly<Record<string, unknown>>, pageLimit: PageLimit) {
    this.#pageLimit = pageLimit;
    this.#client = open.client;
    this.#close = open.close;
    this.datacenter = open.datacenter;
    this.#partitionerName = String(local.partitioner);
    this.backend = backendOfServer(local, open.backend);
  }

  static async connect(options: ClusterOptions, platform?: CredentialSource): Promise<Cluster> {
    const open = await openClient(options, platform);
    try {
      const pageLimit = new PageLimit();
      const [local = {}] = await selectAll<Record<string, unknown>>(
        open.client,
        pageLimit,
        'SELECT * FROM system.local',
        [],
      );
      return new Cluster(open, local, pageLimit);
    } catch (error) {
      await open.close();
      throw error;
    }
  }

  /** Whether any node can be reached. If none can, the credentials that the driver reconnects with may be outdated. */
  get isConnected(): boolean {
    return this.#localHosts().some((host) => host.isUp());
  }

  get nodeCount(): number {
    return this.#localHosts().length;
  }

  get vnodes(): Vnode[] {
    return this.#localHosts().flatMap((host) =>
      // A ring of any other tokens is refused by name, through `partitioner`.
      (host.tokens ?? [])
        .filter((token) => /^-?\d+$/.test(token))
        .map((token) => ({ token: BigInt(token), node: host.address })),
    );
  }

  /** The driver takes any partitioner that it does not know for Murmur3, so this goes by the server's word. */
  get partitioner(): Partitioner {
    return partitionerNamed(this.#partitionerName);
  }

  /** Reads a small system table whole, as row objects. */
  select<Row>(cql: string, values: readonly unknown[] = []): Promise<Row[]> {
    this.lastUsed = Date.now();
    return selectAll<Row>(this.#client, this.#pageLimit, cql, values, this.#lifetime.signal);
  }

  /** The types of a statement's markers. Throws the driver's error if the server refuses the statement. */
  async markerTypes(cql: string): Promise<CqlType[]> {
    return (await withRetries(() => prepare(this.#client, cql), this.#lifetime.signal)).map(fromDriverType);
  }

  async fetchPage(request: PageRequest): Promise<PageResponse> {
    this.lastUsed = Date.now();
    const { cql, values, consistency, pageSize, pagingState } = request;
    const host = await this.#replicaFor(request);
    const options = { prepare: true, consistency: driverConsistency(consistency), pageState: pagingState, host };
    const { page, result } = await this.#pageLimit
      .within(pageSize, (fetchSize) => executeRaw(this.#client, cql, values, { ...options, fetchSize }))
      .catch(this.#forgetIfUnprepared);
    const sent = result.columns.map(({ type }) => fromDriverType(type));
    return { page, types: sent, pagingState: result.pageState ?? undefined };
  }

  /** Whether the server runs this request. Only a refusal means no, and only an answer yes. */
  accepts(request: PageRequest): Promise<boolean> {
    return withRetries(() => this.fetchPage(request), this.#lifetime.signal).then(
      () => true,
      (error: unknown) => {
        if (isTransient(error)) throw readFailure(error, 'a first page');
        return false;
      },
    );
  }

  /** Writes rows of one partition in one request. A value that is undefined is left unset. False if a condition failed. */
  async write({ statements, consistency, timestamp, counter }: WriteRequest): Promise<boolean> {
    const options = { prepare: true, consistency: driverConsistency(consistency), timestamp, counter, logged: false };
    const queries = statements.map(({ cql, values }) => ({ query: cql, params: [...values] }));
    const writing =
      queries.length === 1
        ? this.#client.execute(queries[0]!.query, queries[0]!.params, options)
        : this.#client.batch(queries, options);
    const result = await writing.catch(this.#forgetIfUnprepared);
    // Under the overflow policy CAP, the server shortens a TTL and only warns.
    const capped = result.info.warnings?.find((warning) => warning.includes('maximum supported expiration date'));
    if (capped) throw new Error(capped);
    return result.wasApplied();
  }

  /** Sent once, since a statement that timed out may have taken effect. Throws the driver's error. */
  async changeSchema(cql: string): Promise<void> {
    await this.#client.execute(cql);
  }

  /** The driver's own check also counts nodes that are down, which cannot agree until they are back. */
  async agreesOnSchema(): Promise<boolean> {
    const host = this.#localHosts().find((each) => each.isUp());
    const versionsIn = async (table: string): Promise<types.Row[]> =>
      (await this.#client.execute(`SELECT host_id, schema_version FROM system.${table}`, [], { host })).rows;
    const down = this.#client.hosts.values().flatMap((each) => (each.isUp() ? [] : String(each.hostId)));
    const rows = (await Promise.all(['local', 'peers'].map(versionsIn))).flat();
    const live = rows.filter((row) => row.schema_version && !down.includes(String(row.host_id)));
    return new Set(live.map((row) => String(row.schema_version))).size === 1;
  }

  close(): Promise<void> {
    this.#lifetime.abort();
    return this.#close();
  }

  /** When preparing a statement again fails, the driver hides why. A retry that prepares from the start is told. */
  readonly #forgetIfUnprepared = (error: unknown): never => {
    if (isUnprepared(error)) this.#client.metadata.clearPrepared();
    throw error;
  };

  #localHosts(): Host[] {
    return this.#client.hosts.values().filter((host) => host.datacenter === this.datacenter);
  }

  /** Routing only saves a hop, so when in doubt the driver chooses. */
  async #replicaFor({ keyspace, token, failures }: PageRequest): Promise<Host | undefined> {
    // Each node has rows of its own there, so all pages must come from one.
    if (VIRTUAL_KEYSPACE.test(keyspace)) return this.#localHosts().find((host) => host.isUp());
    if (this.nodeCount === 1 || !this.backend.routesToReplicas) return undefined;
    const { metadata } = this.#client;
    if (!this.#replication.has(keyspace))
      this.#replication.set(
        keyspace,
        metadata.refreshKeyspace(keyspace).catch(() => {}),
      );
    await this.#replication.get(keyspace);
    if (token === undefined) return undefined;
    const replicas: Host[] = metadata.getReplicas(keyspace, metadata.newToken(String(token))) ?? [];
    // The driver builds its ring once, so that may hold hosts that have since left or been replaced.
    const current = replicas.flatMap(({ address }) => this.#client.hosts.get(address) ?? []);
    return current.filter((host) => host.datacenter === this.datacenter && host.isUp())[failures];
  }
}

function withRetries<T>(request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const how = { attempts: METADATA_ATTEMPTS, firstMs: 70, isPassing: isTransient, askedMs: retryAfterMs, signal };
  return retrying(how, request);
}

async function selectAll<Row>(
  client: Client,
  pageLimit: PageLimit,
  cql: string,
  values: readonly unknown[],
  signal?: AbortSignal,
): Promise<Row[]> {
  const rows: Row[] = [];
  let pageState: string | undefined;
  do {
    const page = (fetchSize: number): Promise<types.ResultSet> =>
      client.execute(cql, [...values], { pageState, fetchSize });
    const result = await withRetries(() => pageLimit.within(METADATA_PAGE_SIZE, page), signal).catch(
      (error: unknown) => {
        throw readFailure(error, "the cluster's metadata");
      },
    );
    rows.push(...(result.rows as Row[]));
    pageState = result.pageState ?? undefined;
    // The driver's own iterator stops at an empty page, though more may follow.
  } while (pageState !== undefined);
  return rows;
}

function driverConsistency(level: Consistency): number {
  const name = level.toLowerCase().replace(/_(.)/, (_, initial: string) => initial.toUpperCase());
  return cassandra.types.consistencies[name as keyof typeof cassandra.types.consistencies];
}
