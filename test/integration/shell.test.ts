import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { node, useKeyspace } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { openTerminal } from '../support/terminal.ts';

const context = useKeyspace(
  'shell_shop',
  `CREATE TABLE orders (city text, id int, total_price int, PRIMARY KEY (city, id)) WITH CLUSTERING ORDER BY (id DESC);
   CREATE INDEX by_total ON orders (total_price);`,
);
const env = { RINGSCAN_PORT: String(node.port) };
const [UP, LEFT, CTRL_C, CTRL_D] = ['\x1b[A', '\x1b[D', '\x03', '\x04'];

beforeAll(() =>
  context.rs.fromRows([1, 2, 3].map((id) => ({ city: 'Oslo', id, total_price: id * 10 }))).saveTo('orders'),
);

describe('a session at a terminal', () => {
  const history = join(home, 'history');
  let shell;
  const enter = (keys) => {
    shell.type(`${keys}\r`);
    return shell.shows(/\n(shell_shop|ringscan)> $/);
  };

  beforeAll(async () => {
    writeFileSync(history, "SELECT 'yester' || 'day';\n", { mode: 0o600 });
    shell = openTerminal(['shell'], { env: { ...env, RINGSCAN_HISTORY: history } });
    await shell.shows(/ringscan> /);
  });
  afterAll(() => shell.close());

  it('recalls an earlier session', async () => {
    expect(await enter(UP)).toMatch(/│ yesterday +│/);
  });

  it('runs and times a statement of several lines, and recalls it whole', async () => {
    expect(await enter("SELECT sum(total_price) AS n, ';' -- no end;\rFROM shell_shop.orders;")).toMatch(
      /│ 60 │ ; +│[^]*Took [\d.]+ s/,
    );
    expect(await enter(UP)).toMatch(/SELECT sum\(total_price\) AS n, ';' FROM shell_shop\.orders;[^]*│ 60 │/);
  });

  it('completes keyspaces, tables and columns', async () => {
    shell.type('SELECT  FROM shell_sh\t');
    await shell.shows(/shell_shop\.$/);
    shell.type('\t');
    await shell.shows(/orders$/);
    shell.type(`;${LEFT.repeat(' FROM shell_shop.orders;'.length)}tot\t`);
    await shell.shows(/total_price FROM/);
    expect(await enter('')).toMatch(/│ total_price │/);
  });

  it('lists and describes tables', async () => {
    expect(await enter('.tables')).toMatch(/shell_shop\.orders/);
    expect(await enter('USE shell_shop;')).toMatch(/shell_shop> $/);
    expect(await enter('DESCRIBE orders;')).toMatch(
      /id +│ int +│ clustering, descending[^]*Key +\(\(city\), id\)\nIndex +by_total on total_price\nSize /,
    );
  });

  it('explains a query', async () => {
    expect(await enter("EXPLAIN FROM orders WHERE city = 'Oslo';")).toMatch(/"city" = \?/);
    expect(await enter('EXPLAIN ANALYZE FROM orders;')).toMatch(/What happened[^]*3 rows/);
  });

  it('keeps the rows of a persisted query, whatever happens to the table', async () => {
    await enter('PERSIST dear AS FROM orders WHERE total_price > 10;');
    await context.admin.execute("DELETE FROM orders WHERE city = 'Oslo' AND id = 3");
    expect(await enter('SELECT sum(total_price) AS n FROM dear;')).toMatch(/│ 50 │/);
    await enter('.drop dear');
    expect(await enter('FROM dear;')).toMatch(/no table "dear"/);
  });

  it('outlives a bad query and a bad command', async () => {
    expect(await enter('FROM orders ALLOW FILTERING;')).toMatch(/Leave out ALLOW FILTERING/);
    expect(await enter('.tabels')).toMatch(/Did you mean "\.tables"/);
  });

  it('drops what was typed on Ctrl-C', async () => {
    shell.type("SELECT 'open\r");
    await shell.shows(/…> $/);
    shell.type(`more${CTRL_C}`);
    await shell.shows(/shell_shop> $/);
    expect(await enter('SELECT 6 * 7 AS n;')).toMatch(/│ 42 │/);
  });

  it('cancels a query on Ctrl-C, and goes on', async () => {
    shell.type('SELECT sum(hash(range + id)) FROM orders, range(1e15::BIGINT);\r');
    await shell.shows(/splits/);
    shell.type(CTRL_C);
    await shell.shows(/CANCELLED[^]*shell_shop> $/);
    expect(await enter('SELECT count(*) AS n FROM orders;')).toMatch(/│ 2 │/);
  });

  it('ends on Ctrl-D, having saved its history', async () => {
    shell.type(CTRL_D);
    expect((await shell.ended()).status).toBe(0);
    expect(readFileSync(history, 'utf8')).toContain('\n.tables\nUSE shell_shop;\n');
  });
});

it('runs piped statements as a script, up to the first that fails', async () => {
  const input = '.format csv\nSELECT 1 AS a; SELECT\n2 AS b;\nSELECT nope;\nSELECT 3;';
  expect(await runCli(['shell'], { env, input })).toEqual({
    status: 2,
    stdout: 'a\n1\nb\n2\n',
    stderr: expect.stringMatching(/^ringscan: UNKNOWN_NAME: .*nope/),
  });
});
