import { expect, it } from 'vitest';
import { abridged, shownListing } from '../../../cli/listing-output.ts';
import { instantOf } from '../../../cli/times.ts';

const columns = ['id', 'state', 'rows', 'error', 'sql'].map((name) => ({ name, value: (job) => job[name] }));
const jobs = [{ id: '3f9c2a7e1b5d4c8a90e6f012', state: 'succeeded', rows: 0, sql: 'SELECT \x1b[2J FROM shop.orders' }];

it('is a table where that fits, and otherwise lines that cut no id and drop no column', () => {
  expect(shownListing(columns, jobs, 120)).toContain(
    '│ 3f9c2a7e1b5d4c8a90e6f012 │ succeeded │    0 │ -     │ SELECT \\u001b[2J',
  );
  expect(shownListing(columns, jobs, 40)).toBe(
    '3f9c2a7e1b5d4c8a90e6f012  succeeded\n  rows: 0\n  sql: SELECT \\u001b[2J FROM shop.orders\n',
  );
});

it('shortens a text by whole characters', () => {
  expect(abridged('a\n  😀😀😀', 4)).toBe('a 😀…');
});

it.each([
  ['2026-01-31', '2026-01-31T00:00:00Z'],
  ['2026-01-31 06:00', '2026-01-31T06:00:00Z'],
  ['2026-01-31T0600Z', '2026-01-31T06:00:00Z'],
  ['2026-01-31T06:00:07.5+01:00', '2026-01-31T05:00:07.500Z'],
])('reads the time %s', (text, time) => {
  expect(instantOf(text, '--since')).toBe(Date.parse(time));
});

it.each(['2026-02-30', '31/01/2026', '7', '1M', 'yesterday'])('refuses the time %s', (text) => {
  expect(() => instantOf(text, '--since')).toThrow('--since takes a time');
});
