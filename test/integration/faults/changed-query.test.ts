// Recovery changes the CQL, or its range, under a paging state. That is sound only while the state is a position.
import { beforeAll, describe, expect, inject, it } from 'vitest';
import { useKeyspace, where } from '../../support/cassandra.ts';
import { onPages, when } from '../../support/proxy/faults.ts';
import { invalid, readFailure } from '../../support/proxy/responses.ts';
import { proxied } from './fixtures/proxied.ts';
import { inOrder, readings } from './fixtures/readings.ts';
import { runInSteps } from './fixtures/steps.ts';

const keyspace = 'changed_query';
const isThorough = inject('isThorough');
const ROWS = readings(8, 30).map((row) => ({ ...row, zone: Number.parseInt(row.site) % 2, half: row.v % 2 }));
/** Partitions with a static value and no rows. */
const BARE = [0, 1, 2, 3].map((index) => ({ site: `bare ${index}`, zone: 1 }));

const COLUMNS = 'site text, seq int, kind int, half int, v int, zone int static, PRIMARY KEY (site, seq)';
const context = useKeyspace(
  keyspace,
  `CREATE TABLE ascending (${COLUMNS});
   CREATE TABLE descending (${COLUMNS}) WITH CLUSTERING ORDER BY (seq DESC);
   CREATE TABLE indexed (${COLUMNS}) WITH CLUSTERING ORDER BY (seq DESC);
   CREATE TABLE attached (${COLUMNS});
   CREATE INDEX ON indexed (half);`,
);

beforeAll(async () => {
  const { admin, rs } = context;
  const { release_version } = (await admin.execute('SELECT release_version FROM system.local')).first();
  // Storage-attached indexes came with 5.0.
  await admin.execute(`CREATE INDEX ON attached (half) ${release_version.startsWith('4.') ? '' : "USING 'sai'"}`);
  for (const table of ['ascending', 'descending', 'indexed', 'attached']) {
    await rs.fromRows(ROWS).saveTo(table);
    for (const { site, zone } of BARE)
      await admin.execute(`INSERT INTO ${table} (site, zone) VALUES ('${site}', ${zone})`);
  }
});

const QUERIES = [
  ['ascending', 'kind < 5'],
  ['ascending', 'zone = 1'],
  ['ascending', 'seq > 3 AND seq < 25'],
  ['ascending', "site IN ('1é', '4é', '7é') AND seq > 2 AND kind < 5"],
  ['descending', 'kind < 5'],
  ['descending', 'seq IN (2, 5, 9, 12, 17, 20, 28) AND kind < 6'],
  ['descending', "site IN ('1é', '4é', '7é') AND seq < 27 AND kind < 5"],
  ['indexed', 'half = 1 AND kind < 5'],
  ['indexed', "site IN ('1é', '4é', '7é') AND half = 1 AND kind < 6"],
  ['attached', 'half = 1 AND kind < 5'],
  ['attached', "site IN ('1é', '4é', '7é') AND half = 1 AND kind < 6"],
];

const filters = ({ cql }) => cql.includes('ALLOW FILTERING');

describe.each(QUERIES)('in table %s where %s, no row is lost or repeated', (table, condition) => {
  const sql = `SELECT site, seq, v FROM ${table} WHERE ${condition}`;
  const undisturbed = () => context.rs.sql(sql).withOptions({ splits: 1 }).collect();

  it('when the filters are dropped mid-range', async () => {
    const expected = await undisturbed();
    expect(expected.length).toBeGreaterThan(20);
    const { proxy, rs } = await proxied({ keyspace, splits: 1, pageSize: 7 });
    for (const page of isThorough ? [2, 3, 4, 5, 6] : [3]) {
      proxy.pages = [];
      proxy.behaviours = [onPages(page, Infinity, when(filters, readFailure))];
      expect(await rs.sql(sql).collect()).toEqual(expected);
      expect(proxy.pages.map(filters).slice(page - 1, page + 1)).toEqual([true, false]);
    }
  });

  it('when every page is handed on', async () => {
    const request = { sql, options: { keyspace, splits: 1, pageSize: isThorough ? 2 : 16 } };
    const { rows, scans } = await runInSteps(where, request, 0);
    expect(rows).toEqual((await undisturbed()).map(Object.values));
    expect(scans).toBeGreaterThan(2);
  });
});

describe('a range that cannot be read whole', () => {
  const width = ({ values: [start, end] }) => end.readBigInt64BE() - start.readBigInt64BE();
  const failsIfWide = when((request) => width(request) > 2n ** 62n, readFailure);

  it.each([1, 3])('is cut from page %i on, and its rows keep their order', async (page) => {
    const { rs } = await proxied({ keyspace, splits: 1, pageSize: 20 }, onPages(page, Infinity, failsIfWide));
    const expected = await context.rs.table('descending', { splits: 1 }).collect();
    expect(await rs.table('descending').collect()).toEqual(expected);
  });

  it('is cut in a stream too', async () => {
    const { rs } = await proxied({ keyspace, splits: 1, pageSize: 20 }, onPages(3, Infinity, failsIfWide));
    expect(await Array.fromAsync(rs.table('descending'))).toEqual(
      await context.rs.table('descending', { splits: 1 }).collect(),
    );
  });

  it('fails the job in the end, naming the range and the likely cause', async () => {
    const { rs } = await proxied({ keyspace }, onPages(1, Infinity, readFailure));
    await expect(rs.table('ascending').sum('v')).rejects.toMatchObject({
      code: 'READ_FAILED',
      message: expect.stringMatching(/changed_query\.ascending at tokens \(-?\d+, -?\d+\].*tombstones/),
    });
  });
});

it('reads on without ALLOW FILTERING when a server starts to forbid it', async () => {
  const forbids = when(filters, () => invalid('Guardrail allow_filtering violated'));
  const { rs } = await proxied({ keyspace, splits: 2, pageSize: 20 }, onPages(4, Infinity, forbids));
  expect(inOrder(await rs.table('ascending').filter('kind = 3').collect())).toEqual(
    ROWS.filter(({ kind }) => kind === 3),
  );
});
