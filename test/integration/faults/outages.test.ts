import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { reconnecting } from '../../../core/sources/cluster/connection/reconnecting.ts';
import { beforePage, onPages, silence, when } from '../../support/proxy/faults.ts';
import { readTimeout, unauthorized } from '../../support/proxy/responses.ts';
import { proxied, startProxy } from './fixtures/proxied.ts';
import { READINGS, sumOf, useReadings } from './fixtures/readings.ts';

const keyspace = 'outages';
useReadings(keyspace);
const options = { keyspace, splits: 1, pageSize: 500 };

function awayFor(proxy, milliseconds) {
  proxy.goAway();
  setTimeout(() => (proxy.isAway = false), milliseconds);
}

describe('a node that goes away', () => {
  it('is waited for, and the scan goes on from its last page', async () => {
    const { proxy, rs } = await proxied(options);
    proxy.behaviours = [onPages(4, 4, () => awayFor(proxy, 1000))];
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
    expect(proxy.pages.reduce((sum, { rowCount = 0 }) => sum + rowCount, 0)).toBe(READINGS.length);
  });

  it('is waited for just as long when only the check of the table is left', async () => {
    const { proxy, rs } = await proxied({ keyspace, splits: 1 });
    let refusals = 0;
    const checksTable = ({ cql }) => proxy.pages.length > 0 && cql.includes('system_schema.tables');
    proxy.behaviours = [when((request) => checksTable(request) && refusals++ < 8, readTimeout)];
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
  });

  it('leaves no socket open once the connection is closed', async () => {
    const { proxy, rs } = await proxied(options);
    proxy.behaviours = [onPages(2, 2, () => awayFor(proxy, 300))];
    await rs.table('readings').sum('v');
    await rs.close();
    await sleep(1000);
    await vi.waitFor(() => expect(proxy.sockets.size).toBe(0), 10_000);
  });

  it('does not hold up a cancellation', async () => {
    const { proxy, rs } = await proxied(options);
    const controller = new AbortController();
    proxy.behaviours = [beforePage(2, () => [proxy.goAway(), setTimeout(() => controller.abort(), 300)])];
    await expect(rs.table('readings').sum('v', { signal: controller.signal })).rejects.toMatchObject({
      code: 'CANCELLED',
    });
  });
});

describe('a timeout', () => {
  it('that comes once is retried as it was', async () => {
    const { proxy, rs } = await proxied(options, onPages(3, 3, readTimeout));
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
    expect(new Set(proxy.pages.map(({ pageSize }) => pageSize))).toEqual(new Set([500]));
  });

  it('that comes again and again shrinks the page, even if the server never answers', async () => {
    const isLarge = ({ isPage, pageSize }) => isPage && pageSize > 2000;
    const { rs } = await proxied({ keyspace, splits: 1, readTimeoutMs: 500 }, when(isLarge, silence));
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
  });

  it("in the server's check of permissions is no denial", async () => {
    const message = 'Unable to perform authorization of permissions: Operation timed out - received only 0 responses.';
    const { rs } = await proxied(
      options,
      onPages(3, 4, () => unauthorized(message)),
    );
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
  });
});

describe('after a thaw', () => {
  it('stale sockets are replaced', async () => {
    const { proxy, rs } = await proxied({ ...options, readTimeoutMs: 500 });
    await rs.table('readings').sum('v');
    proxy.goStale();
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
  });

  it('a connection that has been idle is replaced before it is used, with the options read again', async () => {
    const proxy = await startProxy();
    const readOptions = vi.fn(async () => ({ port: proxy.port }));
    const connect = reconnecting(readOptions);
    const first = await connect();
    expect(await connect()).toBe(first);

    proxy.goStale();
    first.lastUsed -= 3_600_000;
    const second = await connect();
    onTestFinished(() => second.close());
    expect(second).not.toBe(first);
    expect(await second.select('SELECT key FROM system.local')).toMatchObject([{ key: 'local' }]);
    expect(readOptions).toHaveBeenCalledTimes(2);
  });

  it('a failure to connect is not remembered', async () => {
    const proxy = await startProxy();
    const connect = reconnecting(async () => ({ port: proxy.port }));
    proxy.goAway();
    await expect(connect()).rejects.toMatchObject({
      code: 'UNREACHABLE',
      message: expect.stringContaining('It closed the connection'),
    });
    proxy.isAway = false;
    const cluster = await connect();
    onTestFinished(() => cluster.close());
    expect(cluster.isConnected).toBe(true);
  });
});
