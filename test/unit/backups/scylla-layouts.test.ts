import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { int32 } from '../../../core/cql/encoded-parts.ts';
import { MURMUR3 } from '../../../core/cql/partitioner.ts';
import { settledTablets, tabletMapsIn } from '../../../core/sources/backup/layouts/scylla-tablets.ts';
import { verifyBackup } from '../../../core/sources/backup/verify.ts';
import { identityOf } from '../../../core/sources/cache/identity.ts';
import { dice, ROUNDS, SEED } from '../../support/random/dice.ts';
import { mangled, unlessRefused } from './damage.ts';
import { failureOf, open, scan, storageOf } from './in-memory.ts';
import { edited, renamed, together, without } from './layouts.ts';
import {
  ID,
  long,
  managerBackup,
  nodeSnapshot,
  nodeToken,
  replicaList,
  tableSnapshot,
  tagOf,
  things,
  tokenOf,
  WRITTEN,
} from './scylla.ts';

const TRIES = 200 * ROUNDS;
const KEYS = [...Array(60).keys()];
const NODES = [0, 1, 2, 3];
const ENDS = [1n, 2n, 3n, 4n, 5n, 6n, 7n, 8n].map((eighth) => eighth * 2n ** 61n - 2n ** 63n - 1n);

/** Each row's key and v, with the coverage checked. */
const read = async (files, options = {}) =>
  (await scan(files, { opening: { coverageCheck: true }, ...options }))
    .map((row) => row.split(',').map((cell) => Number.parseInt(cell, 16)))
    .map(([k, , v]) => [k, v])
    .sort(([a], [b]) => a - b);
const all = (v = 1) => KEYS.map((k) => [k, v]);
const tabletOf = (k) => ENDS.findIndex((end) => tokenOf(k) <= end);
const byTokens = (k, factor) => {
  const first = Math.max(
    0,
    NODES.findIndex((node) => tokenOf(k) <= nodeToken(node, NODES.length)),
  );
  return Array.from({ length: factor }, (_, step) => (first + step) % NODES.length);
};
const held = (replicasOf, v = 1) =>
  NODES.map((node) =>
    things(
      KEYS.filter((k) => replicasOf(k).includes(node)),
      v,
    ),
  );
const faultsOf = async (files) =>
  (
    await verifyBackup(
      await open(files, ['/b'], undefined, { coverageCheck: true }),
      storageOf(files),
      new AbortController().signal,
    )
  ).faults;

describe("ScyllaDB's snapshots", () => {
  const PLACED = ENDS.map((_, at) => [at % 4, (at + 2) % 4]);
  const withTablets = { 'system_schema/scylla_keyspaces': [{ key: 'shop', cells: { initial_tablets: 0 } }] };
  const tabletRows = (placed, moves = {}) =>
    placed.map((nodes, at) => ({
      key: Buffer.from(ID, 'hex'),
      clustering: [long(ENDS[at])],
      cells: { replicas: replicaList(nodes), ...(moves[at] && { new_replicas: replicaList(moves[at]) }) },
    }));
  const cluster = (rows, factor, tablesOf) =>
    together(
      ...NODES.map((node) =>
        nodeSnapshot(node, NODES.length, factor, { 'shop/things': rows[node], ...tablesOf(node) }),
      ),
    );
  const placedBy = (placed, viewOf = () => tabletRows(placed)) =>
    cluster(
      held((k) => placed[tabletOf(k)]),
      placed[0].length,
      (node) => ({ ...withTablets, 'system/tablets': viewOf(node) }),
    );

  it('reads a node with vnodes only for the ranges that it replicates', async () => {
    const rows = held((k) => byTokens(k, 1)).map((own) => [
      ...own,
      ...things(
        KEYS.filter((k) => !own.some(({ key }) => key === k)),
        9,
      ),
    ]);
    expect(await read(cluster(rows, 1, () => ({})))).toEqual(all());
  });

  it('reads a backup with some nodes just if it has enough replicas of each tablet', async () => {
    const roll = dice(SEED);
    const outcomes = new Set();
    for (let round = 0; round < TRIES / 10; round++) {
      const placed = ENDS.map(() => roll.some(2, 2, NODES));
      const [gone, [consistency, needed]] = [
        roll.some(0, 2, NODES),
        roll.pick([
          ['ONE', 1],
          ['ALL', 2],
        ]),
      ];
      const files = without(placedBy(placed), new RegExp(`^/b/n[x${gone.join('')}]/`));
      const isCovered = placed.every((nodes) => nodes.filter((node) => !gone.includes(node)).length >= needed);
      expect(await unlessRefused(read(files, { consistency, splits: 3 }))).toEqual(isCovered ? all() : undefined);
      outcomes.add(isCovered);
    }
    expect(outcomes.size).toBe(2);
  });

  it('does not count on a replica that any node saw moving', async () => {
    // The first tablet has left node 0, and has not reached node 1.
    const rows = held((k) => (tabletOf(k) === 0 ? [2] : PLACED[tabletOf(k)]));
    const viewOf = (node) => tabletRows(PLACED, node === 3 ? { 0: [1, 2] } : {});
    const files = cluster(rows, 2, (node) => ({ ...withTablets, 'system/tablets': viewOf(node) }));
    expect(await read(files)).toEqual(all());
    expect(await failureOf(read(files, { consistency: 'ALL' }))).toMatch(/^NOT_FOUND.*moving from 10.0.0.0/);
  });

  it('refuses a table whose tablets do not fill the ring, also in verify', async () => {
    const files = placedBy(PLACED, () => tabletRows(PLACED).slice(0, -1));
    expect(await failureOf(read(files))).toMatch(/^NOT_FOUND.*does not place all of table shop.things/);
    expect(await faultsOf(files)).toHaveLength(1);
    expect(await faultsOf(placedBy(PLACED))).toEqual([]);
  });

  it('merges all nodes without system.tablets, unless a tablet may be on none of them', async () => {
    const files = without(placedBy(PLACED), /system\/tablets/);
    expect(await read(files, { consistency: 'ALL' })).toEqual(all());
    expect(await read(without(files, /\/n1\//))).toEqual(all());
    expect(await failureOf(read(without(files, /\/n[12]\//)))).toMatch(/^NOT_FOUND.*sure to hold only 0 replicas/);
  });

  it.each([WRITTEN + 1000n, WRITTEN / 1000n + 1n, WRITTEN - 1000n])(
    'hides just what is older than a drop at %s',
    async (time) => {
      const drops = [{ key: 'shop', clustering: ['things', 'v'], cells: { dropped_time: long(time) } }];
      const files = nodeSnapshot(0, 1, 1, { 'shop/things': things([1]), 'system_schema/dropped_columns': drops });
      expect(await read(files)).toEqual([[1, time === WRITTEN - 1000n ? 1 : NaN]]);
      expect(await failureOf(read(without(files, /dropped_columns/)))).toMatch(/^NOT_FOUND.*dropped and added again/);
    },
  );

  it("takes its time from the manifest, and refuses one of a cluster's own backup", async () => {
    const files = tableSnapshot('/b', [things([1])]);
    expect((await open(files)).label.takenAt).toBe('2023-11-14T22:13:30.000Z');
    const ofCluster = edited(files, /manifest/, (text) => text.replace('"node"', '"dc"'));
    expect(await failureOf(scan(ofCluster))).toMatch(/^UNSUPPORTED.*scope dc/);
  });

  it('gives every row or an error for any manifest', async () => {
    const [files, roll] = [tableSnapshot('/b', [things([1]), things([2])]), dice(SEED)];
    for (let round = 0; round < TRIES; round++) {
      const damaged = new Map(files).set('/b/manifest.json', mangled(files.get('/b/manifest.json'), roll));
      expect((await unlessRefused(scan(damaged)))?.length ?? 2).toBe(2);
    }
  });

  it('gives tablets that fill the ring, or none, for any values in system.tablets', async () => {
    const roll = dice(SEED);
    const outcomes = new Set();
    for (let round = 0; round < 5 * TRIES; round++) {
      const rows = tabletRows(PLACED, { 1: [0] }).map(
        ({ key, clustering: [end], cells }) =>
          new Map(Object.entries({ table_id: key, last_token: end, tablet_count: int32(8), ...cells })),
      );
      const row = roll.pick(rows);
      const column = roll.pick([...row.keys()]);
      row.set(column, mangled(row.get(column), roll));
      const tablets = await unlessRefused((async () => settledTablets(tabletMapsIn(rows), new Map()))());
      outcomes.add(tablets?.at(-1).end);
    }
    expect(outcomes).toEqual(new Set([MURMUR3.ring.end, undefined]));
  });

  it('gives a table that lies with another the tablets of that one', () => {
    const base = new Map(
      Object.entries({ table_id: Buffer.of(1), last_token: long(ENDS[7]), replicas: replicaList([0]) }),
    );
    const [own, other] = tabletMapsIn([
      base,
      new Map(Object.entries({ table_id: Buffer.of(2), base_table: Buffer.of(1) })),
    ]);
    expect(own.tablets).toHaveLength(1);
    expect(other.tablets).toEqual(own.tablets);
  });
});

describe("Scylla Manager's backups", () => {
  const rows = (factor, v = 1) => held((k) => byTokens(k, factor), v);
  const whole = managerBackup(rows(2));

  it.each([
    ['vnodes', whole],
    ['manifests without racks', managerBackup(rows(2), { rack: '' })],
    [
      'tablets',
      managerBackup(
        held((k) => [tabletOf(k) % 4, (tabletOf(k) + 2) % 4]),
        { tablets: true, factor: "['a', 'b']" },
      ),
    ],
  ])('reads %s while every range is sure to have enough replicas', async (_, files) => {
    for (const consistency of ['ONE', 'ALL']) expect(await read(files, { consistency, splits: 5 })).toEqual(all());
    expect(await faultsOf(files)).toEqual([]);
    for (const node of NODES) {
      // It was down, and has left no trace.
      expect(await read(without(files, new RegExp(`/n${node}/`)))).toEqual(all());
      const lacking = without(files, new RegExp(`/n${node}/task`));
      expect(await read(lacking)).toEqual(all());
      expect(await failureOf(read(lacking, { consistency: 'QUORUM' }))).toMatch(`It lacks n${node}.`);
    }
    expect(await failureOf(read(without(files, /\/n[01]\/task/)))).toMatch(/^NOT_FOUND.*It lacks n0, n1/);
  });

  it('does not read a node for ranges that it cannot have replicated', async () => {
    const stale = rows(1).map((own, node) => [...own, ...rows(1, 9)[(node + 1) % 4]]);
    expect(await read(managerBackup(stale, { factor: 1 }))).toEqual(all());
  });

  it('passes over a backup with an unfinished manifest', async () => {
    const later = without(managerBackup(rows(2), { day: 2 }), /\/sst\//);
    const files = together(whole, renamed(later, /n2\/task.*/, '$&.tmp'));
    expect((await open(files)).label).toMatchObject({ name: tagOf(1), takenAt: '2026-01-01T02:00:00.000Z' });
    expect(await failureOf(read(files, { backupName: tagOf(2) }))).toMatch(/^NOT_FOUND.*unfinished on n2/);
  });

  it('reads each backup from the files as it had them, though later ones took their names', async () => {
    const files = new Map();
    for (const day of [1, 2, 3]) {
      for (const [path, bytes] of managerBackup(rows(2, day), { day })) {
        if (files.get(path)?.equals(bytes) === false) files.set(`${path}.${tagOf(day)}`, files.get(path));
        files.set(path, bytes);
      }
    }
    const identities = new Set();
    for (const day of [1, 2, 3]) {
      expect(await read(files, { backupName: tagOf(day) })).toEqual(all(day));
      const [[file]] = await (await open(files, ['/b'], tagOf(day))).filesOf({ keyspace: 'shop', name: 'things' });
      identities.add(await identityOf(storageOf(files), file));
    }
    expect(identities.size).toBe(3);
  });

  it('refuses files that are missing, or have not the size that the manifest gives', async () => {
    expect(await failureOf(read(without(whole, /n1.*Scylla.db/)))).toMatch(/^NOT_FOUND.*lacks the file.*Scylla.db/);
    const replaced = together(whole, without(managerBackup(rows(1)), /\.gz$/));
    expect(await failureOf(read(replaced))).toMatch(/^CORRUPT_DATA.*was replaced/);
  });

  it('takes the times of drops from its schema', async () => {
    const more = `ALTER TABLE shop.things DROP v USING TIMESTAMP ${WRITTEN};\nALTER TABLE shop.things ADD v int;`;
    expect(await read(managerBackup(rows(2), { more }))).toEqual(all(NaN));
  });

  it('does not choose among the clusters of one bucket', async () => {
    const other = renamed(renamed(managerBackup(rows(2, 7)), '/cluster/c/', '/cluster/e/'), 'task_t', 'task_u');
    const files = together(whole, other);
    expect(await failureOf(read(files))).toMatch(/^NOT_FOUND.*2 clusters/);
    expect(await read(files, { backupName: `${tagOf(1)}-u` })).toEqual(all(7));
    expect(await read(files, { locations: ['/b/backup/meta/cluster/c'] })).toEqual(all());
    expect(await read(whole, { locations: ['/b/backup'] })).toEqual(all());
  });

  it('gives rows or an error for any manifest and schema', async () => {
    const roll = dice(SEED);
    let refused = 0;
    for (let round = 0; round < TRIES; round++) {
      const path = roll.pick([...whole.keys()].filter((each) => each.endsWith('.gz')));
      const bytes = roll.chance(0.2)
        ? mangled(whole.get(path), roll)
        : gzipSync(mangled(gunzipSync(whole.get(path)), roll));
      if (!(await unlessRefused(read(new Map(whole).set(path, bytes))))) refused++;
    }
    expect(refused).toBeGreaterThan(TRIES / 2);
    expect(refused).toBeLessThan(TRIES);
  });
});
