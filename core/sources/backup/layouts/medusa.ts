// Medusa's layout, under its prefix:
//
//   index/backup_index/BACKUP/{tokenmap,schema,manifest}_NODE.*, {started,finished}_NODE_SECONDS.timestamp
//   NODE/BACKUP/data/KEYSPACE/TABLE-ID/    a full backup's files
//   NODE/data/KEYSPACE/TABLE-ID/           those of all differential backups, mixed
import * as z from 'zod';
import { mapConcurrently } from '../../../concurrently.ts';
import { isSystemKeyspace, replicasOf, type TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Only, Storage } from '../../../storage.ts';
import { damaged } from '../files.ts';
import { describeSSTable, sstablesAmong } from '../sstable/descriptor.ts';
import {
  type Backup,
  type Contents,
  distinctTables,
  type Found,
  isPlainName,
  isSameTable,
  type Endpoint,
  missingTable,
  type NodeFile,
  outsideBackup,
  parseJsonFile,
  READS_AT_ONCE,
  readText,
  refuseIfScylla,
  refuseIfSeveral,
  type StoredHash,
  tableInFolder,
  unknownRing,
} from './backup.ts';
import { withFolderNames } from './medusa-names.ts';
import { parseSchema } from './schema.ts';
import { refuseIfRingsDiffer, SystemTables } from './system-tables.ts';

const INDEX = 'index/backup_index';
const STARTED = /^started_(.+)_(\d+)\.timestamp$/;
/** Medusa's schema.cql has neither drop times nor masks, so where the server had these tables, they must be there. */
const REST_OF_SCHEMA = ['dropped_columns', 'column_masks'].map((name) => ({ keyspace: 'system_schema', name }));

const tokenMapSchema = z.record(
  z.string(),
  z.object({
    tokens: z.string().regex(/^ ?(-?\d+( ?, ?-?\d+)* ?)?$/),
    rack: z.string().nullish(),
    dc: z.string().nullish(),
  }),
);

const manifestSchema = z.array(
  z.object({
    keyspace: z.string(),
    columnfamily: z.string(),
    objects: z.array(z.object({ path: z.string(), size: z.coerce.number(), MD5: z.string().nullish() })),
  }),
);

type Section = z.infer<typeof manifestSchema>[number];

/** None if the location is not Medusa's. Each is read only when it is asked for, since a location may hold thousands. */
export async function medusaBackups(storage: Storage, location: string, name?: string): Promise<Found[]> {
  const only = name === undefined ? undefined : { among: /\/index\/backup_index$/, name };
  const found = await backupsIn(storage, location, only);
  return found.map((backup) => ({ name: backup.name, takenAt: backup.takenAt, read: () => backup.read() }));
}

async function backupsIn(storage: Storage, location: string, only?: Only): Promise<MedusaBackup[]> {
  const byName = new Map<string, Map<string, number>>();
  for (const { name: path, bytes } of await storage.list(`${location}/${INDEX}`, only)) {
    const [name, file] = path.split('/') as [string, string?];
    if (file !== undefined) byName.set(name, (byName.get(name) ?? new Map()).set(file, bytes));
  }
  return [...byName]
    .map(([name, files]) => new MedusaBackup(storage, location, name, files))
    .filter(({ nodes }) => nodes.length > 0);
}

class MedusaBackup {
  readonly name: string;
  /** Those that began it. */
  readonly nodes: readonly string[];
  readonly takenAt: number;
  readonly #storage: Storage;
  readonly #location: string;
  /** Every backup at the location. */
  #all: Promise<MedusaBackup[]> | undefined;
  /** By node. See `#earlierHashes`. */
  readonly #inherited = new Map<string, Promise<Map<string, string>>>();
  readonly #index: ReadonlyMap<string, number>;
  /** The node that began last, whose schema has every column of the others' files. */
  readonly #latest: number;

  constructor(storage: Storage, location: string, name: string, index: ReadonlyMap<string, number>) {
    const starts = [...index.keys()].map((file) => STARTED.exec(file)).filter((match) => match !== null);
    this.nodes = [...new Set(starts.map(([, node]) => node!))].filter(isPlainName).sort();
    starts.sort((a, b) => Number(a[2]) - Number(b[2]));
    // `backup-cluster` snapshots all nodes at once and uploads them in turn, so the first start is nearest to that.
    this.takenAt = Number(starts[0]?.[2]) * 1000;
    this.#latest = Math.max(this.nodes.indexOf(starts.at(-1)?.[1] ?? ''), 0);
    this.#storage = storage;
    this.#location = location;
    this.name = name;
    this.#index = index;
  }

  async read(): Promise<Backup> {
    const finished = this.nodes.filter((node) => this.#index.has(`manifest_${node}.json`));
    const parsed = new Map<string, bigint[]>();
    const maps = await mapConcurrently(finished, READS_AT_ONCE, (node) => this.#tokenMap(node, parsed));
    const views = await withFolderNames(finished, maps, (node) => this.#ownTokens(node));
    const endpoints = [...new Map(views.flat().map((endpoint) => [endpoint.name, endpoint])).values()];
    const nodes = [...new Set([...this.nodes, ...endpoints.map(({ name }) => name)])];
    const missing = nodes.filter((node) => !finished.includes(node));
    const unmapped = finished.filter((node) => !endpoints.some(({ name }) => name === node));
    const lacks =
      unmapped.length > 0
        ? `its token map names ${missing.join(', ')}, and its folders ${unmapped.join(', ')}, and neither those names nor the nodes' system.local tell which is which. Set Medusa's fqdn on each node to its name in the token map`
        : `it is unfinished or missing on ${missing.join(', ')}`;
    return {
      name: this.name,
      kind: 'Medusa',
      takenAt: this.takenAt,
      nodes,
      datacenters: endpoints.every(({ datacenter }) => datacenter)
        ? endpoints.map(({ datacenter }) => datacenter)
        : undefined,
      version: String(this.takenAt),
      lacks: missing.length > 0 ? lacks : undefined,
      open: () => this.#open(endpoints, views),
    };
  }

  async #open(endpoints: readonly Endpoint[], views: readonly (readonly Endpoint[])[]): Promise<Contents> {
    const { nodes } = this;
    // A token map covers its node's datacenter alone.
    for (const datacenter of new Set(endpoints.map((endpoint) => endpoint.datacenter))) {
      const own = [...views.keys()].filter((node) =>
        views[node]!.some((endpoint) => endpoint.datacenter === datacenter),
      );
      refuseIfRingsDiffer(
        own.map((node) => views[node]!.filter((endpoint) => endpoint.datacenter === datacenter)),
        own.map((node) => nodes[node]!),
      );
    }
    const manifests = await mapConcurrently(nodes, READS_AT_ONCE, (node) => this.#manifest(node));
    const schemaFile = `schema_${nodes[this.#latest]}.cql`;
    const schema = parseSchema(await this.#text(schemaFile), this.#pathOf(schemaFile));
    const sectionsOf = (node: number, { keyspace, name }: TableName): Section[] =>
      manifests[node]!.filter((each) => each.keyspace === keyspace && tableInFolder(each.columnfamily) === name);
    const filesOn = async (node: number, table: TableName, isThorough = false): Promise<NodeFile[] | undefined> => {
      // A node with several data folders has a section for each.
      const sections = sectionsOf(node, table);
      const listed = sections.flatMap((section) => section.objects);
      const earlier =
        isThorough && listed.some(({ MD5 }) => !MD5) ? await this.#earlierHashes(nodes[node]!) : undefined;
      const objects = listed.map((each) => ({ ...each, MD5: each.MD5 || earlier?.get(`${each.size} ${each.path}`) }));
      return sections[0] && this.#files(nodes[node]!, { ...sections[0], objects });
    };
    const system = new SystemTables(this.#storage, async (table) => {
      const files = await filesOn(this.#latest, table);
      const isOwed = [REST_OF_SCHEMA, schema.names].every((some) => some.some((each) => isSameTable(each, table)));
      if (!files && isOwed) throw missingTable(table, nodes[this.#latest]!);
      return files;
    });
    const tables = distinctTables(
      manifests.flat().map(({ keyspace, columnfamily }) => ({ keyspace, name: tableInFolder(columnfamily) })),
    ).filter(({ name }) => !name.includes('.'));
    refuseIfScylla(tables);
    // K8ssandra backs each datacenter up under a name of its own.
    const held = [...new Set(endpoints.map(({ datacenter }) => datacenter))];
    const holdersOf = (keyspace: string): string[] =>
      Object.entries(replicasOf(schema.replication.get(keyspace) ?? {}) ?? {}).flatMap(([name, factor]) =>
        name && factor > 0 ? name : [],
      );
    const isOfSome =
      !held.includes('') && tables.some(({ keyspace }) => holdersOf(keyspace).some((name) => !held.includes(name)));

    return {
      tables,
      notes: isOfSome ? [`It is of datacenter ${held.join(' and ')} alone.`] : [],
      describe: async (wanted) => {
        const table = schema.table(wanted);
        const [unknown] = table?.unknownTypes ?? [];
        if (unknown !== undefined)
          throw new RingscanError('CORRUPT_DATA', `${this.#pathOf(schemaFile)} does not define the type ${unknown}.`);
        return table && system.completed(table);
      },
      filesOf: (table, isThorough) => {
        const sections = nodes.map((_, node) => sectionsOf(node, table));
        refuseIfSeveral(
          sections.flat().map(({ columnfamily }) => columnfamily),
          table,
        );
        return mapConcurrently([...nodes.keys()], READS_AT_ONCE, async (node) => {
          const files = await filesOn(node, table, isThorough);
          if (!files) throw missingTable(table, nodes[node]!);
          return files;
        });
      },
      placementOf: async (keyspace) => {
        const replication = schema.replication.get(keyspace);
        if (!replication) throw unknownRing(`${this.#pathOf(schemaFile)} does not say how ${keyspace} is replicated`);
        const known = new Set(endpoints.map(({ datacenter }) => datacenter));
        if (known.has('') && replication.class?.endsWith('NetworkTopologyStrategy'))
          throw unknownRing('its token map names no datacenters or racks, as Medusa wrote it before 0.12');
        const holders = holdersOf(keyspace);
        if (holders.length > 0 && !holders.some((name) => known.has(name))) {
          const message = `Backup ${this.name} is of datacenter ${held.join(' and ')}, and keyspace ${keyspace} is only in ${holders.join(' and ')}. Choose a backup of that with --datacenter ${holders[0]}.`;
          throw new RingscanError('USAGE', message);
        }
        // SimpleStrategy goes round one ring, through every datacenter.
        const peers = replication.class?.endsWith('SimpleStrategy') ? await system.ring() : undefined;
        const elsewhere = known.has('') ? [] : (peers ?? []).filter(({ datacenter }) => !known.has(datacenter));
        const present = endpoints.map((endpoint) => ({ ...endpoint, node: nodes.indexOf(endpoint.name) }));
        return { replication, endpoints: [...present, ...elsewhere] };
      },
      absentTables: async () => ({
        lost: schema.names.filter(
          (table) => !isSystemKeyspace(table.keyspace) && !tables.some((each) => isSameTable(each, table)),
        ),
        leftOut: [],
      }),
    };
  }

  async #files(node: string, { keyspace, columnfamily, objects }: Section): Promise<NodeFile[]> {
    const manifest = this.#pathOf(`manifest_${node}.json`);
    const isDifferential = this.#index.has(`differential_${node}`) || this.#index.has(`incremental_${node}`);
    const parts = [node, ...(isDifferential ? [] : [this.name]), 'data', keyspace, columnfamily];
    if (!parts.every(isPlainName)) throw outsideBackup(parts.join('/'), manifest);
    const folder = parts.join('/');

    const promised = new Map<string, StoredHash>();
    for (const { path, size, MD5 } of objects) {
      // A path begins with the prefix, which the backup may have been moved from.
      const start = `/${path}`.lastIndexOf(`/${folder}/`);
      if (start < 0 || path.split(/[/\\]/).includes('..')) throw outsideBackup(path, manifest);
      promised.set(path.slice(start + folder.length + 1), { bytes: size, md5: MD5 ?? '' });
    }
    const base = `${this.#location}/${folder}`;
    const listed = (await this.#storage.list(base)).filter(({ name }) => promised.has(name));
    const sizes = new Map(listed.map(({ name, bytes }) => [`${base}/${name}`, bytes]));
    const hashes = new Map([...promised].map(([name, hash]) => [`${base}/${name}`, hash]));
    return sstablesAmong([...promised.keys()]).map((start) => {
      const file = { ...describeSSTable(`${base}/${start}`, (path) => sizes.get(path)), hashes };
      const [has, had] = [file.sizes['Data.db']!, promised.get(`${start}-Data.db`)!.bytes];
      const detail = `it has ${has} bytes and had ${had} when it was backed up, so it is cut short or was replaced`;
      return has === had
        ? file
        : { ...file, fault: damaged(`${file.path}-Data.db`, Math.min(has, had), detail).message };
    });
  }

  /** Undefined if the node's `system.local` is absent or cannot be read. */
  async #ownTokens(node: string): Promise<readonly bigint[] | undefined> {
    const system = new SystemTables(this.#storage, async ({ keyspace, name }) => {
      const sections = (await this.#manifest(node)).filter(
        (each) => each.keyspace === keyspace && tableInFolder(each.columnfamily) === name,
      );
      const objects = sections.flatMap((section) => section.objects);
      return name === 'local' && sections[0] ? this.#files(node, { ...sections[0], objects }) : [];
    });
    const ring = await system.ring().catch((error: unknown) => {
      if (!(error instanceof RingscanError) || !['CORRUPT_DATA', 'NOT_FOUND'].includes(error.code)) throw error;
    });
    return ring?.[0]?.tokens;
  }

  /** By size and path. On a disk, Medusa gives a file's MD5 only in the manifest of the backup that copied it. */
  #earlierHashes(node: string): Promise<Map<string, string>> {
    const gather = async (): Promise<Map<string, string>> => {
      const hashes = new Map<string, string>();
      const earlier = (await (this.#all ??= backupsIn(this.#storage, this.#location))).filter(
        (each) => each.takenAt < this.takenAt && each.#index.has(`manifest_${node}.json`),
      );
      for (const backup of earlier.sort((a, b) => a.takenAt - b.takenAt)) {
        // Another backup's damage is no fault of this one.
        const objects = (await backup.#manifest(node).catch(() => [])).flatMap((section) => section.objects);
        for (const { size, path, MD5 } of objects) if (MD5) hashes.set(`${size} ${path}`, MD5);
      }
      return hashes;
    };
    if (!this.#inherited.has(node)) this.#inherited.set(node, gather());
    return this.#inherited.get(node)!;
  }

  /** Each node lists every node's tokens, so each list is parsed only once. */
  async #tokenMap(node: string, parsed: Map<string, bigint[]>): Promise<Endpoint[]> {
    const file = `tokenmap_${node}.json`;
    // Tokens are bare numbers, which JSON.parse would round, so each list becomes a text.
    const text = (await this.#text(file)).replace(/"(?:[^"\\]|\\.)*"|\[([-\d,\s"]*)\]/g, (whole, list?: string) =>
      list === undefined ? whole : `"${list.replaceAll('"', '').replace(/\s+/g, ' ')}"`,
    );
    return Object.entries(parseJsonFile(tokenMapSchema, text, this.#pathOf(file))).map(
      ([name, { tokens, dc, rack }]) => {
        if (!parsed.has(tokens)) parsed.set(tokens, (tokens.match(/-?\d+/g) ?? []).map(BigInt));
        return { name, datacenter: dc ?? '', rack: rack ?? '', tokens: parsed.get(tokens)! };
      },
    );
  }

  async #manifest(node: string): Promise<Section[]> {
    const file = `manifest_${node}.json`;
    return parseJsonFile(manifestSchema, await this.#text(file), this.#pathOf(file));
  }

  #text(file: string): Promise<string> {
    const bytes = this.#index.get(file);
    if (bytes === undefined) throw new RingscanError('NOT_FOUND', `The backup lacks the file ${this.#pathOf(file)}.`);
    return readText(this.#storage, this.#pathOf(file), bytes);
  }

  #pathOf(file: string): string {
    return `${this.#location}/${INDEX}/${this.name}/${file}`;
  }
}
