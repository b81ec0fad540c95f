import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { runCql } from '../../support/admin.ts';
import { SYSTEM_KEYSPACES, takeSnapshot } from '../../support/backups.ts';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { home, MAIN, NODE_COMPILE_CACHE, runCli } from '../../support/cli.ts';
import { connectTo } from '../faults/fixtures/proxied.ts';

vi.setConfig({ testTimeout: 90_000 });
vi.spyOn(process, 'emitWarning').mockImplementation(() => {});

const keyspace = 'compared';
const context = useKeyspace(keyspace);
const QUICK = { recheckSeconds: 0.02 };
const COLUMNS = 'shop int, id int, state text, total decimal, tags set<text>, owner text STATIC';
const run = (cql) => runCql(context.admin, cql.replace(/; (?=\w)/g, ';\n'));
const diff = (a, b, options) => context.rs.table(a).diff(context.rs.table(b), { ...QUICK, ...options });
const brief = async (differences) =>
  (await differences.collect())
    .map(({ _change, shop, id, _columns }) => `${shop} ${id} ${_change} ${_columns}`.trim())
    .sort();
const cli = (...args) => runCli(['diff', ...args, '--keyspace', keyspace, '--recheck-after', '0.02']);
const live = ['--host', node.host, '--port', String(node.port)];
const snapshot = (name) => takeSnapshot(node, `${name}-${Date.now()}`, [keyspace, ...SYSTEM_KEYSPACES]);

/** Two tables with rows 1 to 3 in shops 1 to 3, written at time 100. */
async function twins(name, key = '(shop, id)', more = '') {
  const names = [`${name}_a`, `${name}_b`];
  await run(`CREATE TABLE ${names[0]} (${COLUMNS}, PRIMARY KEY (shop, id));
    CREATE TABLE ${names[1]} (${key.startsWith('(shop,') ? COLUMNS : COLUMNS.replace(' STATIC', '')}, PRIMARY KEY ${key}) ${more};`);
  for (const table of names)
    for (const shop of [1, 2, 3])
      for (const id of [1, 2, 3])
        await run(`INSERT INTO ${table} (shop, id, state, total, tags, owner)
          VALUES (${shop}, ${id}, 'open', ${id}.5, {'a'}, 'o${shop}') USING TIMESTAMP 100;`);
  return names;
}

describe('a comparison', () => {
  it.each([
    ['one key', '(shop, id)', ''],
    ['another order', '(shop, id)', 'WITH CLUSTERING ORDER BY (id DESC)'],
    ['another key', '(id, shop)', ''],
  ])('finds each kind of difference between tables with %s', async (kind, key, more) => {
    const [a, b] = await twins(kind.replace(' ', '_'), key, more);
    expect(await diff(a, b).summary()).toMatchObject({ compared: 9, added: 0, removed: 0, changed: 0 });
    await run(`DELETE FROM ${b} WHERE shop = 1 AND id = 1;
      INSERT INTO ${b} (shop, id, state) VALUES (4, 1, 'new');
      UPDATE ${b} SET total = 2.50 WHERE shop = 2 AND id = 2;
      UPDATE ${b} SET tags = tags + {'b'}, state = null WHERE shop = 2 AND id = 3;`);
    const rows = await diff(a, b).orderBy('shop', 'id').collect();
    const before = (id, owner) => ({ owner, state: 'open', tags: ['a'], total: `${id}.5` });
    const none = { owner: null, state: null, tags: null, total: null };
    expect(rows).toEqual([
      { _change: 'removed', _columns: [], shop: 1, id: 1, ...none, _before: before(1, 'o1') },
      { _change: 'changed', _columns: ['total'], shop: 2, id: 2, ...before(2, 'o2'), _before: before(2, 'o2') },
      {
        ...{ _change: 'changed', _columns: ['state', 'tags'], shop: 2, id: 3 },
        ...{ ...before(3, 'o2'), state: null, tags: ['a', 'b'], _before: before(3, 'o2') },
      },
      { _change: 'added', _columns: [], shop: 4, id: 1, ...none, state: 'new', _before: null },
    ]);
    expect(await diff(a, b).summary()).toEqual({
      ...{ compared: 10, added: 1, removed: 1, changed: 2, stillChanging: 0, onlyInSource: [], onlyInTarget: [] },
      columns: { state: 1, tags: 1, total: 1 },
    });
  });

  it('applies a condition to either side, so that a row which left it is changed and not removed', async () => {
    const [a, b] = await twins('picked');
    await run(`UPDATE ${b} SET state = 'paid' WHERE shop = 1 AND id = 1;
      UPDATE ${a} SET state = 'paid' WHERE shop = 2 AND id = 1;
      UPDATE ${a} SET state = 'void' WHERE shop = 2 AND id = 2;
      UPDATE ${b} SET state = 'lost' WHERE shop = 2 AND id = 2;
      DELETE FROM ${b} WHERE shop = 3 AND id = 3;`);
    const where = (sql, ...values) =>
      context.rs
        .table(a)
        .filter(sql, ...values)
        .diff(context.rs.table(b), QUICK);
    const open = ['1 1 changed state', '2 1 changed state', '3 3 removed'];
    expect(await brief(where('state = ?', 'open'))).toEqual(open);
    expect(await brief(where(`${a}.state IN (SELECT state FROM (VALUES ('open')) v(state))`))).toEqual(open);
    expect(await brief(where("shop IN (2, 3) AND state = 'open'"))).toEqual(open.slice(1));
    expect(await where('shop = 2').summary()).toMatchObject({ compared: 3, changed: 2 });
    const halves = await Promise.all(['>', '<='].map((test) => where(`token(shop) ${test} 0`).summary()));
    expect(halves[0].compared + halves[1].compared).toBe(9);
    expect(() => context.rs.table(a).filter('id = 1').diff(context.rs.table(b).filter('id = 2'))).toThrow('both sides');
  });

  it('counts times only if asked, and within their tolerances', async () => {
    const [a, b] = await twins('timed');
    await run(`UPDATE ${b} USING TIMESTAMP 5100 SET state = 'open' WHERE shop = 1 AND id = 1;
      UPDATE ${a} USING TIMESTAMP 200 AND TTL 9000 SET tags = tags + {'a'} WHERE shop = 1 AND id = 2;
      UPDATE ${b} USING TIMESTAMP 200 AND TTL 9060 SET tags = tags + {'a'} WHERE shop = 1 AND id = 2;`);
    expect(await brief(diff(a, b))).toEqual([]);
    expect(await brief(diff(a, b, { times: true }))).toEqual(['1 1 changed state', '1 2 changed tags']);
    expect(await brief(diff(a, b, { times: true, writetimeToleranceMs: 5, expiryToleranceSeconds: 70 }))).toEqual([]);
  });

  it('names the columns of one side, and refuses what it cannot compare', async () => {
    await run(`CREATE TABLE wide (k int PRIMARY KEY, v int, n int, mine text);
      CREATE TABLE other (k int PRIMARY KEY, v int, n bigint, yours text);
      CREATE TABLE keyed (j int PRIMARY KEY, v int);
      CREATE TABLE masked (k int PRIMARY KEY, v int MASKED WITH DEFAULT);`);
    await expect(diff('wide', 'other').count()).rejects.toThrow('none is converted');
    await expect(diff('wide', 'keyed').count()).rejects.toThrow('cannot be matched');
    await expect(diff('wide', 'masked').count()).rejects.toThrow('different values can have one mask');
    await expect(diff('wide', 'other', { ignore: ['k', 'n'] }).count()).rejects.toThrow('cannot be left out');
    expect(await diff('wide', 'other', { ignore: ['n'] }).summary()).toMatchObject({
      onlyInSource: ['mine'],
      onlyInTarget: ['yours'],
    });
  });

  it('reads a dense run of suspects again by range, and hands on the rest of a split', async () => {
    await run(
      'CREATE TABLE many (shop int, id int, v text, PRIMARY KEY (shop, id)); CREATE TABLE few (shop int, id int, v text, PRIMARY KEY (shop, id));',
    );
    const rows = Array.from({ length: 30_000 }, (_, at) => ({ shop: at % 3000, id: Math.floor(at / 3000), v: 'x' }));
    await context.rs.fromRows(rows).saveTo('many');
    await context.rs.fromRows(rows.filter(({ id }) => id === 4)).saveTo('few');
    for (const options of [{ splits: 1 }, { splitSizeMb: 0.01, pageSize: 500 }]) {
      const summary = await context.rs.table('many', options).diff(context.rs.table('few'), QUICK).summary();
      expect(summary).toMatchObject({ compared: 30_000, removed: 27_000, added: 0, changed: 0, stillChanging: 0 });
    }
  });

  it('counts apart a row that keeps changing', async () => {
    const [a, b] = await twins('hot');
    let isOver = false;
    const writing = (async () => {
      for (let at = 0; !isOver; at++) await run(`UPDATE ${a} SET state = 's${at % 2}' WHERE shop = 1 AND id = 1;`);
    })();
    await sleep(100);
    const summary = await diff(a, b, { recheckSeconds: 0.5 })
      .summary()
      .finally(() => (isOver = true));
    await writing;
    expect(summary).toMatchObject({ changed: 0, stillChanging: 1 });
  });

  it('takes what expired since a backup for no difference from the cluster, and for a change in a later backup', async () => {
    const [a] = await twins('passing');
    await run(`INSERT INTO ${a} (shop, id, state) VALUES (1, 9, 'brief') USING TTL 15;`);
    const passedAt = Date.now() + 16_000;
    const first = await connectTo(node, { keyspace, backup: await snapshot('first') });
    expect(await first.table(a).count()).toBe(10);
    await run(`ALTER TABLE ${a} ADD note text; UPDATE ${a} SET note = 'n' WHERE shop = 2 AND id = 1;`);
    await sleep(passedAt - Date.now());
    expect(await brief(first.table(a).diff(context.rs.table(a), QUICK))).toEqual([]);
    const second = await connectTo(node, { keyspace, backup: await snapshot('second') });
    expect(await brief(first.table(a).diff(second.table(a)))).toEqual(['1 9 removed', '2 1 changed note']);
  });
});

describe('a repair', () => {
  it('writes what is missing or older, spares what is newer, and deletes added rows only if asked', async () => {
    const [a, b] = await twins('mended');
    await run(`INSERT INTO ${a} (shop, id, state, owner) VALUES (5, 1, 'new', 'o5') USING TIMESTAMP 200 AND TTL 9000;
      UPDATE ${a} USING TIMESTAMP 200 SET state = 'paid' WHERE shop = 1 AND id = 1;
      DELETE total, tags['a'] FROM ${a} USING TIMESTAMP 200 WHERE shop = 1 AND id = 2;
      UPDATE ${b} USING TIMESTAMP 100 SET tags = tags + {'z'} WHERE shop = 1 AND id = 3;
      UPDATE ${b} USING TIMESTAMP 300 SET state = 'later' WHERE shop = 2 AND id = 1;
      DELETE FROM ${b} USING TIMESTAMP 300 WHERE shop = 2 AND id = 2;
      DELETE total FROM ${a} USING TIMESTAMP 200 WHERE shop = 2 AND id = 3;
      UPDATE ${b} USING TIMESTAMP 300 SET total = 7 WHERE shop = 2 AND id = 3;
      INSERT INTO ${b} (shop, id, state) VALUES (3, 4, 'extra');
      INSERT INTO ${b} (shop, id, state, owner) VALUES (6, 1, 'extra', 'o6');`);
    const newer = ['2 1 changed state', '2 2 removed', '2 3 changed total'];
    const all = await brief(diff(a, b));
    expect(await diff(a, b).repair({ dryRun: true, deleteAdded: true })).toMatchObject({ written: 7, deleted: 2 });
    expect(await brief(diff(a, b))).toEqual(all);

    const { remaining } = await diff(a, b).repair();
    expect(await brief(remaining)).toEqual([...newer, '3 4 added', '6 1 added']);
    await diff(a, b).repair({ deleteAdded: true });
    expect(await brief(diff(a, b, { times: true }))).toEqual(newer);
  });

  it('keeps the static values of a partition whose rows the target has deleted later', async () => {
    const [a, b] = await twins('statics');
    await run(`DELETE FROM ${b} WHERE shop = 1 AND id > 0;`);
    await diff(a, b).repair({ deleteAdded: true });
    expect(await context.rs.table(b).filter('shop = 1').select('owner').collect()).toEqual([{ owner: 'o1' }]);
  });

  it('says beforehand which rows have no key in the target', async () => {
    await run(`CREATE TABLE by_id (id int PRIMARY KEY, name text, v int);
      CREATE TABLE by_name (id int, name text, v int, PRIMARY KEY (name, id));
      INSERT INTO by_id (id, v) VALUES (1, 1); INSERT INTO by_id (id, name, v) VALUES (2, '', 1);
      INSERT INTO by_id (id, name, v) VALUES (3, 'a', 1);`);
    for (const flags of [[], ['--yes']]) {
      const { stderr } = await cli('by_id', 'by_name', ...live, '--repair', ...flags);
      expect(stderr).toMatch(/(write|Wrote) 1 row\b[^]*2 rows cannot be written/);
      expect(stderr).not.toContain('newer');
    }
  });

  it('moves a row whose key in the target has changed', async () => {
    const [a, b] = await twins('moved', '(state, shop, id)');
    await run(`UPDATE ${a} SET state = 'paid' WHERE shop = 1 AND id = 1;`);
    expect(await brief(diff(a, b))).toEqual(['1 1 added', '1 1 removed']);
    expect(await diff(a, b).repair({ deleteAdded: true })).toMatchObject({ written: 1, deleted: 1 });
    expect(await brief(diff(a, b))).toEqual([]);
  });
});

describe('ringscan diff', () => {
  it('exits with 3 even if the pipe is closed, and says what to do about a value that SQL cannot hold', async () => {
    await run(`CREATE TABLE vast (k int PRIMARY KEY, n varint); CREATE TABLE void (k int PRIMARY KEY, n varint);
      INSERT INTO vast (k, n) VALUES (1, 1${'0'.repeat(50)});`);
    expect(await cli('vast', 'void', ...live)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('--ignore'),
    });
    const args = ['diff', `${keyspace}.vast`, `${keyspace}.void`, ...live, '--ignore', 'n', '--recheck-after', '0'];
    const child = spawn(process.execPath, [MAIN, ...args], { env: { HOME: home, NODE_COMPILE_CACHE } });
    child.stdout.destroy();
    expect((await once(child, 'close'))[0]).toBe(3);
  });

  it('exits with 0 for equal tables and 3 for others, and repairs only with --yes', async () => {
    const [a, b] = await twins('told');
    expect(await cli(a, b, ...live)).toMatchObject({ status: 0, stderr: expect.stringContaining('9 rows of') });
    const backup = await snapshot('told');
    await run(`UPDATE ${a} SET state = 'paid' WHERE shop = 1 AND id = 1;`);
    const output = join(home, 'differences.jsonl');
    const found = await cli(a, b, ...live, '--output', output);
    expect(found.stderr).toContain('1 difference: 0 added, 0 removed, 1 changed.\nChanged: "state" in 1 row.');
    expect([found.status, JSON.parse(await readFile(output, 'utf8'))._before.state]).toEqual([3, 'paid']);

    const fromBackup = ['--backup', backup.location, '--backup-name', backup.name];
    expect((await cli(a, ...fromBackup, ...live)).status).toBe(3);
    expect((await cli(a, b, ...fromBackup)).status).toBe(0);
    expect(await cli(a, ...fromBackup)).toMatchObject({ status: 2, stderr: expect.stringContaining('with itself') });
    expect(await cli(a, b, ...live, '--repair')).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('would write 1 row'),
    });
    expect(await cli(a, b, ...live, '--repair', '--yes')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('No difference is left'),
    });
  });
});
