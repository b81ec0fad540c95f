// What the planner asks of a backup.
import { mapConcurrently } from '../../concurrently.ts';
import { MURMUR3, type Partitioner, partitionerNamed, RANDOM, shareOfRing } from '../../cql/partitioner.ts';
import { columnsWithRole, isSystemKeyspace, type Table, type TableName } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { findName, requireName, unknownName } from '../../names.ts';
import type { Storage } from '../../storage.ts';
import { counted } from '../../values/quantities.ts';
import type { BackupLabel } from '../backup-label.ts';
import { type InnerKind, innerTableOf } from '../inner-tables.ts';
import { fillerFor, hasRawCql, type Need, neededInPages } from '../need.ts';
import { type Giving, leadingRows, topRows } from '../predicates/leading-rows.ts';
import { findSeeks, keyedSeeks } from '../predicates/seeks.ts';
import { type Verdict, withVerdicts } from '../predicates/verdict.ts';
import type { BackupRead, PageOutput, Span, StoredSSTable } from '../reads.ts';
import { pageColumnOf, type Selectable } from '../selectable.ts';
import type { Catalog, PlanOptions, Reach } from '../source.ts';
import { keySplits, mostSplitBytes, oneForEachToken, rangeSplits } from '../splitting.ts';
import { coverageOf } from './coverage.ts';
import { findSkipping } from './file-pruning.ts';
import { ArchivedFile, FileFault, heldTo } from './files.ts';
import { checkIdentity } from './hashes.ts';
import { factOutputOf, fileSplits, innerTable } from './inner-reads.ts';
import { type Contents, type NodeFile, READS_AT_ONCE, UNCHECKED } from './layouts/backup.ts';
import type { OpenBackup } from './layouts/find.ts';
import type { StoredTable } from './layouts/schema.ts';
import { PAGE_ROWS } from './merge/page-builder.ts';
import { refuseIfWithheld } from './restricted-columns.ts';
import { fittedTo } from './layouts/schema-fit.ts';
import { sliceOf } from './slices.ts';
import type { Descriptor } from './sstable/descriptor.ts';
import { SSTable } from './sstable/sstable.ts';
import { SAME_TIME_MS, timeSupportedBy } from './table-time.ts';

/** About a second's work for one core. */
const SPLIT_MB = 64;
const SPLITS_PER_LANE = 4;
const MB = 1024 * 1024;
/** A smaller one spends more on starting than on reading. */
const LEAST_SPLIT_BYTES = 8 * MB;
const GIVING: Giving = { fixed: [], emptiesDescendLast: false };
const RAW_CQL_ADVICE =
  'Raw CQL needs a server to apply it, and a backup has none. Use SQL: filter() in place of where(), or WHERE in the query.';

export interface Cataloguing {
  readonly storage: Storage;
  /** Splits in flight at once, unless the request says. */
  readonly concurrency: number;
  /** Whether the splits take turns on a few cores, which all end together only if the splits are small. */
  readonly sharesCores?: boolean;
  readonly datacenter?: string;
  /** If given, no other can be read. */
  readonly keyspaces?: readonly string[];
}

/** A table and its files. */
interface Surveyed {
  readonly table: StoredTable;
  /** Set if it is asked for as one of its inner tables. */
  readonly inner?: InnerKind;
  readonly sstables: readonly StoredSSTable[][];
  /** By path, all that are not known to be damaged. */
  readonly opened: ReadonlyMap<string, SSTable>;
}

/** The paths of the files whose bounds have been confirmed, which a backup that stays open need do only once. */
const confirmed = new WeakMap<OpenBackup, Set<string>>();

export class BackupCatalog implements Catalog {
  readonly timesElements = true;
  readonly partitionsAreWhole = true;
  readonly concurrency: number;
  readonly #contents: OpenBackup;
  readonly #cataloguing: Cataloguing;
  readonly #surveyed = new Map<Table, Surveyed>();
  readonly #notes = new Set<string>();
  #partitionerName = 'Murmur3Partitioner';

  constructor(contents: OpenBackup, cataloguing: Cataloguing) {
    this.concurrency = cataloguing.concurrency;
    this.#contents = contents;
    this.#cataloguing = cataloguing;
  }

  /** Its notes grow with the tables that are read. */
  get backup(): BackupLabel {
    const { label } = this.#contents;
    return { ...label, notes: [...new Set([...label.notes, ...this.#notes])] };
  }

  /** Only SSTables tell it, so it is known once a table has been asked for. */
  get partitioner(): Partitioner {
    return partitionerNamed(this.#partitionerName);
  }

  async table(wantedKeyspace: string, wantedName: string): Promise<StoredTable> {
    const inner = innerTableOf(wantedName);
    if (inner) {
      const base = await this.table(wantedKeyspace, inner.table);
      const table = innerTable(base, inner.kind, this.partitioner.tokenType);
      this.#surveyed.set(table, { ...this.#surveyed.get(base)!, inner: inner.kind });
      return table;
    }
    const described = await findBackupTable(
      this.#contents,
      { keyspace: wantedKeyspace, name: wantedName },
      this.#cataloguing.keyspaces,
    );
    const nodes = await this.#contents.filesOf(described);
    const all = await mapConcurrently(nodes.flat(), 4 * READS_AT_ONCE, (file) => this.#survey(file));
    const opened = all.flatMap(({ sstable }) => sstable ?? []);
    const table = fittedTo(opened, described);
    const sstables = nodes.map(({ length }) => all.splice(0, length).map(({ stored }) => stored));
    this.#surveyed.set(table, { table, sstables, opened: new Map(opened.map((each) => [each.path, each])) });
    return table;
  }

  tables(): Promise<Table[]> {
    const { keyspaces } = this.#cataloguing;
    const names = userTables(this.#contents).filter(({ keyspace }) => keyspaces?.includes(keyspace) ?? true);
    return mapConcurrently(names, READS_AT_ONCE, async (name): Promise<Table> => {
      const table = await this.#contents.describe(name).catch((error: unknown) => {
        if (error instanceof RingscanError && ['CORRUPT_DATA', 'NOT_FOUND', 'UNSUPPORTED'].includes(error.code)) return;
        throw error;
      });
      return table ?? { ...name, columns: [] };
    });
  }

  async reachOf(need: Need, options: PlanOptions): Promise<Reach> {
    if (this.#surveyed.get(need.standIn.table)!.inner === 'files') return 'all';
    const { partitioner } = this;
    const bytes = await this.sizeOf(need.standIn.table, options);
    const { keys, range } = findSeeks(need, partitioner.ring, bytes, options.pushdown ?? true);
    return keys ? 'keys' : shareOfRing(partitioner, range.start, range.end) < 0.5 ? 'part' : 'all';
  }

  async sizeOf(table: Table, options: PlanOptions): Promise<number> {
    const { sstables, inner } = this.#surveyed.get(table)!;
    return inner === 'files' ? 0 : bytesToRead(await this.#spansOf(table, options), sstables, this.partitioner);
  }

  mayExpire(table: Table): boolean {
    const { opened, sstables } = this.#surveyed.get(table)!;
    return opened.size < sstables.flat().length || [...opened.values()].some(({ header }) => header.lifetimes.hasTtls);
  }

  async planReads(needs: readonly Need[], options: PlanOptions): Promise<BackupRead[]> {
    if (needs.some(({ standIn }) => hasRawCql(standIn))) throw new RingscanError('UNSUPPORTED', RAW_CQL_ADVICE);
    return mapConcurrently(needs, 1, (need) => this.#planRead(need, options));
  }

  /** Every file of a table, whatever a query could skip. */
  protected filesOf(table: Table): BackupRead['backup']['nodes'] {
    return this.#surveyed.get(table)!.sstables.map((sstables, at) => ({ name: this.#contents.nodes[at]!, sstables }));
  }

  async #survey(file: NodeFile): Promise<{ stored: StoredSSTable; sstable?: SSTable }> {
    const { path, sizes, suffixes, fault } = file;
    const versions: Record<string, string> = {};
    const storage = heldTo(versions, this.#cataloguing.storage, path);
    if (fault !== undefined) return { stored: faulty(file, fault) };
    try {
      const [sstable] = await Promise.all([SSTable.open(storage, file), checkIdentity(storage, file)]);
      const { start, end } = await sstable.tokens();
      this.#partitionerName = sstable.header.partitioner;
      const held = Object.keys(versions).length > 0 && { versions: { ...versions } };
      return { stored: { path, sizes, suffixes, ...held, start: String(start), end: String(end) }, sstable };
    } catch (error) {
      return { stored: failed(file, error) };
    }
  }

  /** For a read of less than the whole ring, which passes over files by their bounds. */
  async #withBoundsConfirmed({ sstables, opened }: Surveyed): Promise<StoredSSTable[][]> {
    const known = confirmed.get(this.#contents) ?? new Set();
    confirmed.set(this.#contents, known);
    const all = await mapConcurrently(sstables.flat(), 4 * READS_AT_ONCE, async (file) => {
      try {
        if (!known.has(file.path)) await opened.get(file.path)?.confirmTokens();
        if (opened.has(file.path)) known.add(file.path);
        return file;
      } catch (error) {
        return failed(file, error);
      }
    });
    return sstables.map(({ length }) => all.splice(0, length));
  }

  /** TTLs are judged at the table's own time. */
  async #timeOf({ table, opened }: Surveyed): Promise<number> {
    const lifetimes = [...opened.values()].map(({ header }) => header.lifetimes);
    const takenAt = Date.parse(this.#contents.label.takenAt);
    const { at: given = takenAt, isRecorded = true } = (await this.#contents.timeOf?.(table)) ?? {};
    const at = isRecorded ? given : timeSupportedBy(lifetimes, given, table);
    if (!isRecorded) this.#notes.add('It records no time, so TTLs are judged by the time of its files.');
    if (Math.abs(at - takenAt) > SAME_TIME_MS)
      this.#notes.add(`Table ${table.keyspace}.${table.name} is as of ${new Date(at).toISOString()}.`);
    return at;
  }

  async #spansOf({ keyspace, name }: Table, { consistency }: PlanOptions): Promise<Span[]> {
    const covering = { keyspace, table: name, consistency, datacenter: this.#cataloguing.datacenter };
    const { spans, isChecked } = await coverageOf(this.#contents, this.partitioner.ring, covering);
    if (!isChecked) this.#notes.add(UNCHECKED);
    return spans;
  }

  async #planRead(need: Need, options: PlanOptions): Promise<BackupRead> {
    const surveyed = this.#surveyed.get(need.standIn.table)!;
    const { table, opened, inner } = surveyed;
    const pushes = (options.pushdown ?? true) && inner !== 'files';
    const skipping = findSkipping(
      need,
      pushes && !inner ? [...opened.values()] : [],
      opened.size === surveyed.sstables.flat().length,
    );
    const sstables = surveyed.sstables.map((own) => own.filter(({ path }) => !skipping.paths.has(path)));
    const selected = neededInPages(need);
    refuseIfWithheld(need.standIn.table as StoredTable, selected, this.#contents);
    const { keyspace, columns, dropped } = table;
    const { partitioner } = this;
    // The files are listed whether or not they cover the ring.
    const spans = inner === 'files' ? [] : await this.#spansOf(table, options);
    const estimate = { partitions: 0, bytes: bytesToRead(spans, sstables, partitioner) };
    const keyTypes = columnsWithRole(table, 'partition').map(({ type }) => type);
    const { keys, range, verdicts: ofSeeks } = findSeeks(need, partitioner.ring, estimate.bytes, pushes);
    const skips = `skips ${counted(skipping.paths.size, 'file')}`;
    const verdicts = ofSeeks.map((verdict, at): Verdict =>
      skipping.paths.size > 0 && skipping.predicates.includes(at) ? { kind: 'inexact', reason: skips } : verdict,
    );
    const givesNoMore = pushes && !inner && verdicts.every(({ kind }) => kind === 'exact');
    const keyed = keys || !pushes ? undefined : keyedSeeks(need, estimate.bytes);
    const isWhole =
      !keys && !keyed && !need.readsPart && range.start <= partitioner.ring.start && range.end >= partitioner.ring.end;
    const files = isWhole ? sstables : await this.#withBoundsConfirmed({ ...surveyed, sstables });
    const concurrency = Math.min(options.concurrency, Math.ceil(estimate.bytes / LEAST_SPLIT_BYTES) || 1);
    // Each split opens every file anew.
    const fineBytes = Math.max(
      estimate.bytes / SPLITS_PER_LANE / concurrency,
      LEAST_SPLIT_BYTES,
      sstables.flat().length * MB,
    );
    const splitMb = this.#cataloguing.sharesCores ? Math.min(SPLIT_MB, Math.ceil(fineBytes / MB)) : SPLIT_MB;
    const sizing = { ...options, splitSizeMb: options.splitSizeMb ?? splitMb, concurrency };

    return {
      keyspace,
      table: need.standIn.table.name,
      splits:
        inner === 'files' && need.access
          ? fileSplits(files)
          : keys
            ? keySplits(oneForEachToken(keys, keyTypes, partitioner), 1, sizing)
            : rangeSplits(range, { partitioner, vnodes: [] }, { ...estimate, bytes: estimate.bytes || 1 }, sizing),
      keyed,
      mostBytes: keys ? undefined : mostSplitBytes(estimate, sizing),
      read: (selected.length > 0 ? selected : [fillerFor(need)]).map(pageColumnOf),
      predicates: withVerdicts(need.access?.predicates ?? [], verdicts),
      estimate,
      backup: {
        now: Math.floor((await this.#timeOf(surveyed)) / 1000),
        partitioner: this.#partitionerName,
        pageSize: Math.min(options.pageSize ?? Infinity, options.maxRowsPerSecond ?? Infinity, PAGE_ROWS),
        partitionRows: (givesNoMore && (leadingRows(need, GIVING) ?? topRows(need, GIVING))) || undefined,
        slice: pushes && !inner ? sliceOf(need) : undefined,
        columns: [...columns],
        dropped: [...dropped].map(([column, micros]) => ({ column, micros: String(micros) })),
        outputs:
          selected.length > 0
            ? selected.map((each) => (inner && factOutputOf(each, need.standIn.table, inner)) ?? outputOf(each))
            : [{ kind: 'nothing' }],
        inner,
        nodes: files.map((own, node) => ({ name: this.#contents.nodes[node]!, sstables: own })),
        spans,
      },
    };
  }
}

/** A file that cannot say which tokens it holds may hold any. Scans meet its fault, and turn to another replica. */
function faulty({ path, sizes }: Descriptor, fault: string): StoredSSTable {
  return { path, sizes, start: String(MURMUR3.ring.start), end: String(RANDOM.ring.end), fault };
}

/** It throws any other error again. */
function failed(file: Descriptor, error: unknown): StoredSSTable {
  if (error instanceof ArchivedFile) return { ...faulty(file, error.message), isArchived: true };
  if (error instanceof FileFault && error.code === 'CORRUPT_DATA') return faulty(file, error.message);
  throw error;
}

/** Names match as written, or else without regard to case. */
export async function findBackupTable(
  contents: OpenBackup,
  wanted: TableName,
  allowed?: readonly string[],
): Promise<StoredTable> {
  const place = `in backup ${contents.label.name}`;
  const tables = userTables(contents).filter(({ keyspace }) => allowed?.includes(keyspace) ?? true);
  const keyspaces = [...new Set(tables.map(({ keyspace }) => keyspace))];
  const keyspace = findName(wanted.keyspace, keyspaces);
  if (keyspace === undefined && isSystemKeyspace(wanted.keyspace))
    throw new RingscanError(
      'UNSUPPORTED',
      `Keyspace ${wanted.keyspace} is Cassandra's own, and is not read from a backup. Query the cluster.`,
    );
  if (keyspace === undefined) throw unknownName('keyspace', wanted.keyspace, keyspaces, place);
  const names = tables.filter((table) => table.keyspace === keyspace).map(({ name }) => name);
  const name = requireName('table', wanted.name, names, `in keyspace ${keyspace} ${place}`);
  const table = await contents.describe({ keyspace, name });
  if (table && contents.unmask)
    return { ...table, columns: table.columns.map((each) => ({ ...each, isMasked: false })) };
  if (table) return table;
  throw new RingscanError('NOT_FOUND', `The schema ${place} does not describe table ${keyspace}.${name}.`);
}

/** Cassandra's own keyspaces are left out: a snapshot has no schema for them, and one holds password hashes. */
export function userTables({ tables }: Contents): TableName[] {
  return tables.filter(({ keyspace }) => !isSystemKeyspace(keyspace));
}

function outputOf({ column, derived }: Selectable): PageOutput {
  if (!derived) return column ? { kind: 'value', column: column.name } : { kind: 'token' };
  return {
    kind: derived.kind === 'text' || derived.kind === 'bytes' ? 'value' : derived.kind,
    column: derived.of.name,
  };
}

/** Tokens spread a node's bytes evenly over the ranges that it replicates. */
function bytesToRead(spans: readonly Span[], sstables: readonly StoredSSTable[][], partitioner: Partitioner): number {
  const shares = sstables.map(() => ({ read: 0, held: 0 }));
  spans.forEach(({ end, nodes, needed }, at) => {
    const share = shareOfRing(partitioner, BigInt(spans[at - 1]?.end ?? partitioner.ring.start), BigInt(end));
    for (const node of nodes) shares[node]!.held += share;
    for (const node of nodes.slice(0, needed)) shares[node]!.read += share;
  });
  const bytes = sstables.map((own, node) => {
    const { read, held } = shares[node]!;
    const stored = own.reduce((sum, { sizes }) => sum + sizes['Data.db']!, 0);
    return read && (stored * read) / held;
  });
  return Math.round(bytes.reduce((sum, each) => sum + each, 0));
}
