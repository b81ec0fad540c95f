// A real node with all that a careful operator turns on, and with the partitioner of older clusters.
import { once } from 'node:events';
import net from 'node:net';
import { afterAll, beforeAll, describe, expect, inject, it, onTestFinished, vi } from 'vitest';
import { startCassandra } from '../../../localstack/cassandra.ts';
import { adminClient, createKeyspace, runCql } from '../../support/admin.ts';
import { newAuthority } from './fixtures/certificates.ts';
import { connectTo } from './fixtures/proxied.ts';
import { inOrder, readings, READINGS_TABLE, sumOf } from './fixtures/readings.ts';
import { runInSteps } from './fixtures/steps.ts';

const { ca, issue } = newAuthority('Test authority');
const tls = { ca, ...issue('client') };
const reader = { tls, username: 'reader', password: 'reader-secret' };
const keyspace = 'strict';
const ROWS = readings(60, 10);
let node, admin;

beforeAll(async () => {
  node = await startCassandra({
    isLight: true,
    version: inject('strictVersion') ?? '4.1.10',
    partitioner: 'RandomPartitioner',
    heapMb: 512,
    passwords: true,
    tls: { ...issue('127.0.0.1'), clientCa: ca },
    yaml: { allow_filtering_enabled: false },
  });
  const credentials = { username: 'cassandra', password: 'cassandra' };
  // The superuser is made just after the port opens.
  admin = await vi.waitFor(() => adminClient(node, { credentials, sslOptions: tls }), {
    timeout: 60_000,
    interval: 500,
  });
  await createKeyspace(admin, keyspace);
  await runCql(
    admin,
    `USE ${keyspace};
     ${READINGS_TABLE}
     CREATE TABLE secrets (id int PRIMARY KEY);
     CREATE ROLE reader WITH PASSWORD = '${reader.password}' AND LOGIN = true;
     GRANT SELECT ON readings TO reader;`,
  );
  const insert = 'INSERT INTO readings (site, seq, kind, v) VALUES (:site, :seq, :kind, :v)';
  await Promise.all(ROWS.map((row) => admin.execute(insert, row, { prepare: true })));
});

afterAll(async () => {
  await admin?.shutdown();
  await node?.stop();
});

/** Passes bytes on as they are, and counts connections. */
async function startRelay() {
  const relay = { connections: 0 };
  const server = net.createServer((client) => {
    relay.connections++;
    const upstream = net.connect(node.port, node.host);
    client.pipe(upstream).pipe(client);
    client.on('error', () => upstream.destroy());
    upstream.on('error', () => client.end());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return Object.assign(relay, { port: server.address().port });
}

describe('connecting', () => {
  it.each([
    ['a wrong password', { password: 'wrong-secret' }, 'ACCESS_DENIED', 'Check the username and password'],
    ['no login', { username: undefined, password: undefined }, 'ACCESS_DENIED', 'It asks for a login'],
    ['an untrusted certificate', { tls: { ...tls, ca: newAuthority('Another').ca } }, 'TLS_FAILED', 'is not trusted'],
    ['a certificate for another name', { tls: { ...tls, serverName: 'db.test' } }, 'TLS_FAILED', 'for another name'],
    ['no client certificate', { tls: { ca } }, 'TLS_FAILED', 'It wants a client certificate'],
    [
      'a client certificate from elsewhere',
      { tls: { ca, ...newAuthority('Another').issue('client') } },
      'TLS_FAILED',
      'It wants a client certificate',
    ],
    ['no TLS', { tls: false }, 'UNREACHABLE', 'whether it needs TLS'],
    ['a wrong datacenter', { datacenter: 'datacenter2' }, 'UNKNOWN_NAME', 'datacenter1'],
  ])('with %s has its own message, and is tried once', async (_, mistake, code, advice) => {
    const relay = await startRelay();
    const error = await connectTo(relay, { ...reader, ...mistake }).catch((thrown) => thrown);
    expect(error.message).toContain(advice);
    expect(error.code).toBe(code);
    expect(error.message).not.toMatch(/-secret|PRIVATE KEY/);
    expect(relay.connections).toBe(1);
  });
});

describe('a missing permission', () => {
  it('fails a read with no retry, naming the role and the table', async () => {
    const request = { sql: 'FROM strict.secrets', options: { splits: 1 } };
    const { error, stats } = await runInSteps({ port: node.port, ...reader }, request, Infinity);
    expect(error).toMatchObject({ code: 'ACCESS_DENIED', message: expect.stringMatching(/reader.*SELECT.*secrets/) });
    expect(stats.retries).toBe(0);
  });

  it('fails a write in the same way', async () => {
    const rs = await connectTo(node, { keyspace, ...reader });
    await expect(rs.fromRows([{ id: 1 }]).saveTo('secrets')).rejects.toMatchObject({
      code: 'ACCESS_DENIED',
      message: expect.stringMatching(/reader.*MODIFY.*secrets/),
    });
  });
});

describe('a server that forbids ALLOW FILTERING', () => {
  it('is sent the query without it', async () => {
    const rs = await connectTo(node, { keyspace, ...reader });
    const rows = await rs.table('readings').filter('kind = 3 AND seq > 4').collect();
    expect(inOrder(rows)).toEqual(ROWS.filter(({ kind, seq }) => kind === 3 && seq > 4));
  });

  it('still runs raw CQL that needs no filtering', async () => {
    const rs = await connectTo(node, { keyspace, ...reader });
    const rows = await rs.table('readings').where('site = ? AND seq > 4', '1é').filter('kind < 3').collect();
    expect(rows).toEqual(ROWS.filter(({ site, seq, kind }) => site === '1é' && seq > 4 && kind < 3));
  });

  it('fails raw CQL that does, in its own words', async () => {
    const rs = await connectTo(node, { keyspace, ...reader });
    await expect(rs.table('readings').where('kind = 3').collect()).rejects.toThrow(/allow.filtering/i);
  });
});

describe('RandomPartitioner', () => {
  it.each([1, 40])('is covered exactly by %i splits', async (splits) => {
    const rs = await connectTo(node, { keyspace, splits, ...reader });
    expect(await rs.table('readings').sum('v')).toBe(sumOf(ROWS));
  });

  it('takes bounds on the token, as numbers and as keys', async () => {
    const rs = await connectTo(node, { keyspace, ...reader });
    for (const bound of [`token(site) > ${2n ** 126n}`, "token(site) <= token('7é')", "token(site) >= token('7é')"]) {
      const { rows } = await admin.execute(`SELECT v FROM readings WHERE ${bound}`);
      expect(await rs.table('readings').where(bound).sum('v'), bound).toBe(sumOf(rows));
    }
  });

  it('has the rest of a split cut at the token that it reached', async () => {
    const request = { sql: 'SELECT sum(v) FROM readings', options: { keyspace, splits: 1, pageSize: 23 } };
    const { rows, scans } = await runInSteps({ port: node.port, ...reader }, request, 0);
    expect(rows).toEqual([[sumOf(ROWS)]]);
    // A rest that could not be cut would take one scan for each page.
    expect(scans).toBeGreaterThan(Math.ceil(ROWS.length / 23) + 1);
  });
});
