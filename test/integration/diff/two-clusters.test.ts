// Compares and repairs random tables between two real clusters, through proxies that lose, delay and spoil requests.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { Connection } from '../../../core/api/connection.ts';
import { startCassandra } from '../../../localstack/cassandra.ts';
import { nodePlatform } from '../../../platform/node.ts';
import { adminClient, createKeyspace, runCql } from '../../support/admin.ts';
import { node, useKeyspace, where } from '../../support/cassandra.ts';
import { cellsOf } from '../../support/cells.ts';
import { byKey, expectedDifferences, EXPIRY_TOLERANCE, foundDifferences } from '../../support/differences.ts';
import { faultMix } from '../../support/proxy/faults.ts';
import { CqlProxy } from '../../support/proxy/proxy.ts';
import { dice, ROUNDS, SEED } from '../../support/random/dice.ts';
import { SHORT_TTL } from '../../support/random/histories/clock.ts';
import { UNSYNCED } from '../../support/random/histories/formats.ts';
import { historyText, randomHistory } from '../../support/random/histories/history.ts';
import { changeSchemas, write } from '../../support/random/histories/play.ts';
import { connectTo } from '../faults/fixtures/proxied.ts';

vi.setConfig({ testTimeout: 240_000 * ROUNDS });
vi.spyOn(process, 'emitWarning').mockImplementation(() => {});

const keyspace = 'compared_apart';
const source = useKeyspace(keyspace);
const QUICK = { recheckSeconds: 0.01, expiryToleranceSeconds: EXPIRY_TOLERANCE };
let other, otherAdmin, schemas;

beforeAll(async () => {
  other = await startCassandra({ isLight: true, heapMb: 512, properties: UNSYNCED });
  otherAdmin = await adminClient(other);
  await createKeyspace(otherAdmin, keyspace);
  await otherAdmin.execute(`USE ${keyspace}`);
  schemas = new Connection({ ...where, keyspace }, nodePlatform);
});
afterAll(async () => {
  await schemas?.close();
  await otherAdmin?.shutdown();
  await other?.stop();
});

async function unwell(server, seed) {
  const proxy = await CqlProxy.start(server);
  onTestFinished(() => proxy.stop());
  const rs = await connectTo(proxy, { keyspace, readTimeoutMs: 1500, pageSize: 20 });
  proxy.behaviours = [faultMix(seed, 0.003).behave];
  return rs;
}

const historiesFrom = (seed) =>
  Array.from({ length: 5 * ROUNDS }, (_, at) => randomHistory(seed + at, 2, { format: 'nb', isVersion5: true }));
const told = (history) => `Seed ${history.seed}:\n${historyText(history).slice(0, 3000)}`;
const cellsOfBoth = (name) => Promise.all([node, other].map((server) => cellsOf(server, keyspace, name)));

/** Both clusters get the first round. `sideOf` gives each write of the second to one of them, or to both. */
async function play(histories, sideOf) {
  const sides = new Map(histories.map((history) => [history, history.rounds[1].writes.map(() => sideOf(history))]));
  for (const [side, admin] of [
    ['source', source.admin],
    ['target', otherAdmin],
  ]) {
    const own = histories.map((history) => {
      const [first, second] = history.rounds;
      const writes = second.writes.filter((_, at) => [side, 'both'].includes(sides.get(history)[at]));
      return { ...history, rounds: [first, { ...second, writes }] };
    });
    for (const round of [0, 1]) {
      await changeSchemas(admin, own, round);
      await write(admin, own, round);
    }
  }
  await sleep((SHORT_TTL + 1) * 1000);
}

it('reports exactly the differences that were planted in random tables', async () => {
  const histories = historiesFrom(SEED + 1000);
  await play(histories, ({ roll }) => roll.pick(['both', 'both', 'source', 'target']));
  const [from, to] = await Promise.all([unwell(node, SEED), unwell(other, SEED + 1)]);
  const kinds = new Set();
  for (const history of histories) {
    const { name } = history.table;
    const [table, cells] = [await schemas.table(name), await cellsOfBoth(name)];
    for (const times of [false, true]) {
      const differences = from.table(name, { splits: times ? 1 : 3 }).diff(to.table(name), { ...QUICK, times });
      const found = await foundDifferences(table, differences);
      expect(found, told(history)).toEqual(expectedDifferences(table, ...cells, times));
      for (const line of found) kinds.add(/added|removed|changed/.exec(line)[0]);
    }
  }
  expect(kinds.size).toBe(3);
});

it('leaves after a repair only the rows in which the target is newer', async () => {
  const histories = historiesFrom(SEED + 2000).filter(({ table }) => !table.isCounter);
  let timestamp = 1_700_000_000_000_000;
  for (const round of histories.flatMap(({ rounds }) => rounds)) {
    // Cells that are dated after their column's drop fail Cassandra itself.
    round.schema = round.schema.map((each) =>
      each.replace(/TIMESTAMP -?\d+/, () => `TIMESTAMP ${(timestamp += 1000)}`),
    );
    round.writes = round.writes.map((each) =>
      each.replace(/TIMESTAMP -?\d+/, () => `TIMESTAMP ${(timestamp += 1000)}`),
    );
  }
  await play(histories, ({ roll }) => roll.pick(['both', 'source']));
  const [from, to] = await Promise.all([unwell(node, SEED + 2), unwell(other, SEED + 3)]);
  let written = 0;
  for (const history of histories) {
    const { name } = history.table;
    const table = await schemas.table(name);
    const differences = from.table(name, { splits: 2 }).diff(to.table(name), { ...QUICK, times: true });
    // Rows of only a key, and lists that the target lacks elements of, are otherwise refused or left.
    written += (await differences.repair({ deleteAdded: true, allowUnsafe: true })).written;

    const [ours, theirs] = (await cellsOfBoth(name)).map((rows) => byKey(table, rows));
    const latest = (row, isAmong) =>
      table.columns
        .filter(isAmong)
        .flatMap(({ name }) => row[name].writetimes)
        .reduce((a, b) => (b > a ? b : a), 0n);
    const isTargetNewer = (line) => {
      const [, key, names] = /^(.*) changed (.*)$/.exec(line) ?? [];
      const changed = table.columns.filter(({ name }) => `,${names},`.includes(`,${name},`));
      return (
        key &&
        changed.every((column) => {
          const isAlike = ({ role }) => column.role === 'static' || role === column.role;
          const [own, held] = [ours, theirs].map((rows) => latest(rows.get(key), (each) => each === column));
          // A map whose literal repeats a key gets either value, so one statement can leave a tie.
          const isTie = own === held && own > 0n && JSON.stringify(column.type).includes('"map"');
          return isTie || held > latest(ours.get(key), isAlike);
        })
      );
    };
    const keyIn = (line) => /^(.*) (added|removed|changed) /.exec(line)[1];
    // CQL does not tell when a row of only a key was written, so any deletion in the target counts as newer.
    const isBare = (line) =>
      / removed $/.test(line) && latest(ours.get(keyIn(line)), ({ role }) => role === 'regular') === 0n;
    const left = (await foundDifferences(table, differences)).filter((line) => !isTargetNewer(line) && !isBare(line));
    const shown = (line) =>
      [ours, theirs].flatMap((rows) =>
        Object.entries(rows.get(keyIn(line)) ?? {})
          .filter(([name]) => !line.includes(' changed ') || line.split(' changed ')[1].includes(name))
          .map(
            ([name, { value, writetimes, expiries }]) =>
              `${name} ${value?.slice(0, 200)} at ${writetimes} until ${expiries}`,
          ),
      );
    expect(
      left.map((line) => [line, ...shown(line)]),
      told(history),
    ).toEqual([]);
  }
  expect(written).toBeGreaterThan(0);
});

it('invents no difference while an application writes to both', async () => {
  const admins = [source.admin, otherAdmin];
  for (const admin of admins)
    await runCql(
      admin,
      'CREATE TABLE live (k int, c int, v boolean, tags set<int>, s int STATIC, PRIMARY KEY (k, c));',
    );
  const roll = dice(SEED);
  let timestamp = Date.now() * 1000;
  const writeBoth = async (lagMs) => {
    const [k, c, n] = [roll.between(0, 29), roll.between(0, 2), roll.between(0, 2)];
    const using = `USING TIMESTAMP ${(timestamp += 10)}`;
    const statement = roll.pick([
      `INSERT INTO live (k, c, v) VALUES (${k}, ${c}, ${n > 0}) ${using} AND TTL ${roll.pick([0, 0, 1, 2])}`,
      `UPDATE live ${using} SET tags = tags ${roll.pick(['+', '-'])} {${n}} WHERE k = ${k} AND c = ${c}`,
      `UPDATE live ${using} SET s = ${n} WHERE k = ${k}`,
      `DELETE FROM live ${using} WHERE k = ${k}${roll.chance(0.8) ? ` AND c = ${c}` : ''}`,
    ]);
    for (const admin of roll.some(2, 2, admins)) {
      await admin.execute(statement);
      await sleep(lagMs);
    }
  };
  for (let count = 0; count < 200; count++) await writeBoth(0);
  const [from, to] = await Promise.all([unwell(node, SEED + 4), unwell(other, SEED + 5)]);

  let isComparing = true;
  const writers = [1, 2, 3].map(async () => {
    while (isComparing) await writeBoth(40);
  });
  const runs = [false, true, false, true].map((times) =>
    from.table('live').diff(to.table('live'), { times }).summary(),
  );
  const summaries = await Promise.all(runs).finally(() => (isComparing = false));
  await Promise.all(writers);
  for (const summary of summaries) {
    expect(summary).toMatchObject({ added: 0, removed: 0, changed: 0 });
    expect(summary.compared).toBeGreaterThan(20);
  }
});
