import { describe, expect, it } from 'vitest';
import { onPages, when } from '../../support/proxy/faults.ts';
import { throttled } from '../../support/proxy/services.ts';
import { proxied } from './fixtures/proxied.ts';
import { READINGS, sumOf, useReadings } from './fixtures/readings.ts';

const keyspace = 'load';
useReadings(keyspace);

/** Timers may fire a little early by another clock. */
const SLACK_MS = 5;

const gaps = (requests) => requests.slice(1).map(({ at }, index) => at - requests[index].at + SLACK_MS);

describe('an overloaded cluster', () => {
  it('is left alone for the delay that it states, and then asked for the same page', async () => {
    const { proxy, rs } = await proxied(
      { keyspace, splits: 1, pageSize: 500 },
      onPages(2, 4, () => throttled(300)),
    );
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
    expect(Math.min(...gaps(proxy.pages.slice(1, 5)))).toBeGreaterThanOrEqual(300);
    expect(new Set(proxy.pages.map(({ pageSize, values }) => `${pageSize} ${values}`)).size).toBe(1);
  });

  it('slows the pages that follow', async () => {
    const { proxy, rs } = await proxied(
      { keyspace, splits: 1, pageSize: 500 },
      onPages(1, 4, () => throttled(0)),
    );
    await rs.table('readings').sum('v');
    expect(gaps(proxy.pages.slice(4))[0]).toBeGreaterThanOrEqual(160);
  });

  it('is left alone by a write too', async () => {
    const writes = [];
    const isFirstWrite = (request) => request.id && request.cql.startsWith('INSERT') && writes.push(request) === 1;
    const { rs } = await proxied(
      { keyspace },
      when(isFirstWrite, () => throttled(400)),
    );
    await rs.fromRows(READINGS.slice(0, 1)).saveTo('readings');
    expect(gaps(writes)[0]).toBeGreaterThanOrEqual(400);
  });
});

describe('maxRowsPerSecond', () => {
  const limit = 4000;

  it.each([
    ['a job of one split', { splits: 1 }, (frame) => frame.sum('v')],
    ['a job of many', { splits: 16, concurrency: 4 }, (frame) => frame.sum('v')],
    ['a stream', { splits: 16, concurrency: 4 }, (frame) => frame.map(({ v }) => v).collect()],
  ])('keeps %s within a quarter of a second of its allowance', async (_, how, act) => {
    const { proxy, rs } = await proxied({ keyspace, maxRowsPerSecond: limit, ...how });
    await rs.table('readings').explain();
    const started = performance.now();
    await act(rs.table('readings'));
    let rows = 0;
    for (const { at, rowCount } of proxy.pages) {
      rows += rowCount;
      expect(rows).toBeLessThanOrEqual(limit * ((at - started) / 1000 + 0.25 + 0.05));
    }
    expect(rows).toBe(READINGS.length);
  });
});

it('never has more pages in flight than its concurrency', async () => {
  let inFlight = 0;
  let most = 0;
  const count = onPages(1, Infinity, async (request, next) => {
    most = Math.max(most, ++inFlight);
    return next(request).finally(() => inFlight--);
  });
  const { rs } = await proxied({ keyspace, splits: 24, concurrency: 3, pageSize: 50 }, count);
  expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
  expect(most).toBeLessThanOrEqual(3);
});
