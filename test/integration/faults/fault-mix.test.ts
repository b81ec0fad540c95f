import { describe, expect, inject, it, vi } from 'vitest';
import { faultMix } from '../../support/proxy/faults.ts';
import { proxied } from './fixtures/proxied.ts';
import { READINGS, useReadings } from './fixtures/readings.ts';

const keyspace = 'fault_mix';
const direct = useReadings(keyspace);
const how = { splits: 6, pageSize: 25 };

const TOTALS = 'SELECT kind, sum(v), max(site) FROM readings GROUP BY kind ORDER BY kind';
const ACTIONS = [
  ['an aggregate', (rs) => rs.sql(TOTALS).withOptions(how)],
  ['an export', (rs) => rs.table('readings', how)],
  ['a spanBy', (rs) => rs.table('readings', how).spanBy((row) => row.site)],
];

describe.each(inject('isThorough') ? [2, 3, 4] : [1])(
  'with one response in 20 spoiled and empty pages put in, seed %i',
  (seed) => {
    it.each(ACTIONS)('%s equals the fault-free result, and closing leaves no socket', async (_, query) => {
      const { proxy, rs } = await proxied({ keyspace, readTimeoutMs: 500 });
      const { behave, counts } = faultMix(seed, 0.05);
      const expected = await query(direct.rs).collect();
      proxy.behaviours = [behave];

      do expect(await query(rs).collect()).toEqual(expected);
      while (Object.values(counts).includes(0));

      expect(proxy.pages.length).toBeGreaterThan(READINGS.length / how.pageSize);
      await rs.close();
      await vi.waitFor(() => expect(proxy.sockets.size).toBe(0), 10_000);
    });
  },
);
