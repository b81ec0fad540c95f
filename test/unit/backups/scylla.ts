// Writes small SSTables, snapshots and buckets as ScyllaDB and its Manager do. No such server runs in the tests.
import { crc32, gzipSync } from 'node:zlib';
import { int32 } from '../../../core/cql/encoded-parts.ts';
import { MURMUR3 } from '../../../core/cql/partitioner.ts';
import { vintBytes } from '../../../core/cql/varint.ts';
import { grouped } from '../../../core/grouped.ts';
import { together } from './layouts.ts';

export const ID = 'ab'.repeat(16);
export const THINGS = 'CREATE TABLE shop.things (k int PRIMARY KEY, tags set<text>, v int)';
/** When cells are written unless they say, in microseconds. */
export const WRITTEN = 1_700_000_000_000_000n;
const EPOCH_SECONDS = 1_442_880_000;
const CHUNK_BYTES = 1024;

export const join = (...parts) => Buffer.concat(parts.flat(9).map((part) => Buffer.from(part)));
export const long = (value) => Buffer.from(BigInt.asUintN(64, BigInt(value)).toString(16).padStart(16, '0'), 'hex');
const vint = (value) => vintBytes(BigInt(value));
const sized = (bytes) => join(vint(bytes.length), bytes);
const short = (bytes) => join(int32(bytes.length).subarray(2), bytes);
export const tokenOf = (k) => MURMUR3.tokenOf(int32(k));

/** Its sections are by tag. */
export const scyllaDb = (sections = {}) =>
  join(
    int32(Object.keys(sections).length),
    Object.entries(sections).map(([tag, body]) => [int32(Number(tag)), int32(body.length), body]),
  );

/** A number is an int, an array a set of texts, and anything else a blob. The header is in the order of names alone. */
const typeOf = (value) =>
  typeof value === 'number' ? 'Int32Type' : Array.isArray(value) ? 'SetType(UTF8Type)' : 'BytesType';
const bytesOf = (value) => (typeof value === 'number' ? int32(value) : Buffer.from(value));
const stored = (value) => (typeof value === 'number' ? int32(value) : sized(bytesOf(value)));

function rowBytes({ clustering = [], cells, expiry }, names) {
  const head = expiry ? join(Buffer.of(0x0a), vint(expiry - EPOCH_SECONDS), vint(60)) : Buffer.of(0x08);
  const missing = names.reduce((bits, name, at) => bits + (name in cells ? 0 : 2 ** at), 0);
  const values = names
    .filter((name) => name in cells)
    .map((name) => cells[name])
    .map((value) =>
      Array.isArray(value)
        ? [vint(value.length), value.toSorted().map((element) => [Buffer.of(0x0c), sized(element)])]
        : [head, stored(value)],
    );
  const body = join(vint(0), vint(WRITTEN - BigInt(EPOCH_SECONDS) * 1_000_000n), vint(missing), values);
  return join(Buffer.of(0x04), clustering.length > 0 ? [vint(0), clustering.map(stored)] : [], sized(body));
}

function packed(data, { name, pack, dictionary }) {
  const chunks = [];
  for (let at = 0; at < data.length; at += CHUNK_BYTES) {
    const chunk = pack(data.subarray(at, at + CHUNK_BYTES), dictionary);
    chunks.push(join(chunk, int32(crc32(chunk) | 0)));
  }
  const options = [];
  for (let at = 0; at < (dictionary?.length ?? 0); at += 65_534)
    options.push([
      short(`.dictionary.${String(options.length).padStart(8, '0')}`),
      short(dictionary.subarray(at, at + 65_534)),
    ]);
  const offsets = chunks.map((_, at) => long(join(chunks.slice(0, at)).length));
  const lengths = [int32(CHUNK_BYTES), long(data.length), int32(chunks.length)];
  return {
    'Data.db': join(chunks),
    'CompressionInfo.db': join(short(name), int32(options.length), options, lengths, offsets),
  };
}

/** The files of one SSTable in format me. Each row has a `key` and `cells`, and those of one key are in order. */
export function sstable(start, rows, compression?) {
  const types = Object.fromEntries(
    rows.flatMap(({ cells }) => Object.entries(cells).map(([name, value]) => [name, typeOf(value)])),
  );
  const names = Object.keys(types).sort();
  const inRows = names.toSorted((a, b) => Number(types[a].includes('(')) - Number(types[b].includes('(')));
  const token = ([{ key }]) => MURMUR3.tokenOf(bytesOf(key));
  const partitions = grouped(rows, ({ key }) => bytesOf(key).toString('hex')).sort((a, b) =>
    Number(token(a) - token(b)),
  );
  const [data, index] = [[], []];
  let position = 0;
  for (const own of partitions) {
    const key = short(bytesOf(own[0].key));
    index.push([key, vint(position), vint(0)]);
    data.push(
      join(
        key,
        int32(2 ** 31 - 1),
        long(-(2n ** 63n)),
        own.map((row) => rowBytes(row, inRows)),
        Buffer.of(1),
      ),
    );
    position += data.at(-1).length;
  }
  const { key, clustering = [] } = rows[0];
  const partitioner = short('org.apache.cassandra.dht.Murmur3Partitioner');
  const header = join(
    [0, 0, 0].map(vint),
    sized(typeOf(key)),
    [vint(clustering.length), clustering.map((value) => sized(typeOf(value)))],
    [vint(0), vint(names.length), names.map((name) => [sized(name), sized(types[name])])],
  );
  const ends = [partitions[0], partitions.at(-1)].map(([row]) => [int32(bytesOf(row.key).length), bytesOf(row.key)]);
  const components = {
    ...(compression
      ? packed(join(data), compression)
      : { 'Data.db': join(data), 'CRC.db': join(int32(2 ** 20), int32(crc32(join(data)) | 0)) }),
    'Index.db': join(index),
    'Summary.db': join(Buffer.alloc(24), ends),
    'Statistics.db': join([2, 0, 20, 3, 20 + partitioner.length].map(int32), partitioner, header),
    'Scylla.db': scyllaDb(),
  };
  return new Map(Object.entries(components).map(([name, bytes]) => [`${start}-${name}`, bytes]));
}

export const things = (keys, v = 1) => keys.map((key) => ({ key, cells: { v } }));

/** One table's snapshot, with an SSTable for each list of rows, and a manifest as written since 2026. */
export function tableSnapshot(folder, lists, compression?) {
  const starts = lists.flatMap((rows, at) => (rows.length > 0 ? [[`me-${at + 1}-big`, rows]] : []));
  const manifest = {
    manifest: { version: '1.0', scope: 'node' },
    snapshot: { created_at: Number(WRITTEN / 1_000_000n) + 10 },
    sstables: starts.length > 0 ? starts.map(([start]) => ({ toc_name: `${start}-TOC.txt` })) : undefined,
  };
  return together(...starts.map(([start, rows]) => sstable(`${folder}/${start}`, rows, compression)), [
    [`${folder}/manifest.json`, Buffer.from(JSON.stringify(manifest))],
    [`${folder}/schema.cql`, Buffer.from(THINGS)],
  ]);
}

export const hostOf = (node) => Buffer.alloc(16, node + 1);
export const replicaList = (nodes) =>
  join(
    int32(nodes.length),
    nodes.map((node) => [int32(28), int32(16), hostOf(node), int32(4), int32(0)]),
  );
export const nodeToken = (node, count) => (BigInt(node) * 2n ** 64n) / BigInt(count) - 2n ** 62n - 2n ** 61n;

/** A node's data folder. `tables` has the rows of shop.things, and of any system table beyond those of the ring. */
export function nodeSnapshot(node, count, factor, tables) {
  const cellsOf = (each) => ({
    host_id: hostOf(each),
    data_center: 'd',
    rack: 'r',
    tokens: [String(nodeToken(each, count))],
  });
  const replication = ['class', 'NetworkTopologyStrategy', 'd', String(factor)].map((text) => [
    int32(text.length),
    text,
  ]);
  const peers = [...Array(count).keys()].filter((each) => each !== node);
  const all = {
    'system/local': [{ key: 'local', cells: { ...cellsOf(node), broadcast_address: Buffer.of(10, 0, 0, node) } }],
    'system/peers': peers.map((each) => ({ key: Buffer.of(10, 0, 0, each), cells: cellsOf(each) })),
    'system_schema/keyspaces': [{ key: 'shop', cells: { replication: join(int32(2), replication) } }],
    'system_schema/dropped_columns': [],
    'system_schema/scylla_keyspaces': [],
    ...tables,
  };
  return together(
    ...Object.entries(all).map(([table, rows]) => tableSnapshot(`/b/n${node}/${table}-${ID}/snapshots/night`, [rows])),
  );
}

export const tagOf = (day) => `sm_202601${String(day).padStart(2, '0')}020000UTC`;
export const sstFolder = (node) => `/b/backup/sst/cluster/c/dc/d/node/n${node}/keyspace/shop/table/things/${ID}`;

/** A backup of Scylla Manager's, from each node's rows. */
export function managerBackup(nodes, { day = 1, factor = 2, tablets = false, rack = 'r', more = '' } = {}) {
  const prefix = `task_t_tag_${tagOf(day)}`;
  const keyspace = `CREATE KEYSPACE shop WITH replication = {'class': 'NetworkTopologyStrategy', 'd': ${factor}} AND tablets = {'enabled': ${tablets}};`;
  const schema = [
    { keyspace: 'shop', type: 'keyspace', name: 'shop', cql_stmt: keyspace },
    { keyspace: 'shop', type: 'table', name: 'things', cql_stmt: `${THINGS};\n${more}` },
  ];
  const ofNodes = nodes.map((rows, node) => {
    const files = rows.length > 0 ? sstable(`${sstFolder(node)}/me-1-big`, rows) : new Map();
    const names = [...files.keys()].map((path) => path.split('/').at(-1));
    const index = [
      {
        keyspace: 'shop',
        table: 'things',
        version: ID,
        files: names.length > 0 ? names : null,
        size: join([...files.values()]).length,
      },
    ];
    const text = JSON.stringify({ version: 'v2', rack, index, tokens: [0] }).replace(
      '[0]',
      `[${nodeToken(node, nodes.length)}]`,
    );
    return files.set(`/b/backup/meta/cluster/c/dc/d/node/n${node}/${prefix}_manifest.json.gz`, gzipSync(text));
  });
  return together(...ofNodes, [
    [`/b/backup/schema/cluster/c/${prefix}_schema_with_internals.json.gz`, gzipSync(JSON.stringify(schema))],
  ]);
}
