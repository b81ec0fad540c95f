import { isSystemKeyspace } from '../../core/cql/table.ts';
import type { Outline } from '../../core/plan/outline.ts';
import type { BackupLabel } from '../../core/sources/backup-label.ts';

/** Like the system keyspaces, these may hold password hashes. */
const VENDORS_OWN = /^(dse_\w+|solr_admin|data_endpoint_auth|datastax_sla)$/;
/** A listing is reused for this many times as long as it took, so browsing costs the cluster a bounded share of time. */
const REUSE_FACTOR = 3;
const MOST_REUSE_MS = 5000;

interface Listing {
  tables?: readonly Outline[];
  reading?: Promise<readonly Outline[]>;
  staleAt: number;
}

/** The tables that clients may see: of the cluster, or of each backup that is still read. */
export class Listings {
  readonly #list: (backup: BackupLabel | undefined) => Promise<Outline[]>;
  readonly #keyspaces: readonly string[] | undefined;
  readonly #ofCluster: Listing = { staleAt: 0 };
  readonly #ofBackups = new WeakMap<BackupLabel, Listing>();
  #latest: readonly Outline[] = [];

  /** Without `keyspaces`, they may see all but the server's own. */
  constructor(list: (backup: BackupLabel | undefined) => Promise<Outline[]>, keyspaces?: readonly string[]) {
    this.#list = list;
    this.#keyspaces = keyspaces;
  }

  /** As last listed, or else those of another backup. */
  known(backup: BackupLabel | undefined): readonly Outline[] {
    return this.#of(backup).tables ?? this.#latest;
  }

  async current(backup: BackupLabel | undefined): Promise<readonly Outline[]> {
    const listing = this.#of(backup);
    if (performance.now() < listing.staleAt) return listing.tables!;
    return (listing.reading ??= this.read(backup).finally(() => (listing.reading = undefined)));
  }

  async read(backup: BackupLabel | undefined): Promise<readonly Outline[]> {
    const listing = this.#of(backup);
    const start = performance.now();
    const isServed = ({ keyspace }: Outline): boolean =>
      this.#keyspaces?.includes(keyspace) ?? !(isSystemKeyspace(keyspace) || VENDORS_OWN.test(keyspace));
    const tables = (await this.#list(backup)).filter(isServed);
    const now = performance.now();
    listing.staleAt = backup ? Infinity : now + Math.min(REUSE_FACTOR * (now - start), MOST_REUSE_MS);
    // A backup's tables never change. One whose files cannot be read now is left out, and must fail as that.
    if (!backup || tables.length > (listing.tables?.length ?? -1)) listing.tables = tables;
    return (this.#latest = listing.tables!);
  }

  #of(backup: BackupLabel | undefined): Listing {
    if (!backup) return this.#ofCluster;
    return this.#ofBackups.get(backup) ?? this.#ofBackups.set(backup, { staleAt: 0 }).get(backup)!;
  }
}
