import { describe, expect, it } from 'vitest';
import { BACKENDS } from '../../core/sources/cluster/connection/backends.ts';
import { NO_FAILURES, recover, recovered } from '../../core/sources/cluster/paging/recovery.ts';

const SCAN = { pageSize: 5000, relaxed: { cql: 'without filters', values: [] } };
const RANGE = { kind: 'range', start: '0', end: '1000' };

/** The moves that follow from these troubles, one after another, up to the first that is no retry. */
function movesAfter(troubles, { scan = SCAN, split = RANGE, backend = 'cassandra', ...failure } = {}) {
  const moves = [];
  let streak = NO_FAILURES;
  for (const trouble of troubles) {
    const move = recover(scan, split, streak, { trouble, backend: BACKENDS[backend], jitter: 1, ...failure });
    moves.push(move);
    if (move.kind !== 'retry') break;
    ({ split, streak } = move);
  }
  return moves;
}

const times = (count, trouble) => Array(count).fill(trouble);
const forEver = (trouble) => times(1000, trouble);
const waited = (moves) => moves.reduce((sum, { waitMs = 0 }) => sum + waitMs, 0);
const told = ({ kind, split }) =>
  kind === 'retry' ? `${split.pageSize ?? 'same'}${split.relaxed ? ' relaxed' : ''}` : kind;

describe('a page that is too heavy', () => {
  it('shrinks, loses its filters, shrinks to one row, and then has its range cut', () => {
    const steps = ['1000', '200', '40', '40 relaxed', '8 relaxed', '2 relaxed', '1 relaxed', 'cut'];
    expect(movesAfter(forEver('too-heavy')).map(told)).toEqual(steps);
  });

  it.each([
    ['a partition', { kind: 'keys', keys: [['a']] }],
    ['a single token', { ...RANGE, end: '1' }],
    ['a range that was cut eight times', { ...RANGE, cuts: 8 }],
  ])('fails in %s, naming tombstones', (_, split) => {
    expect(movesAfter(forEver('too-heavy'), { split }).at(-1).advice).toContain('tombstones');
  });

  it('only shrinks under a paging state that fits no other query', () => {
    const moves = movesAfter(forEver('too-heavy'), { backend: 'scylla', split: { ...RANGE, pagingState: '00' } });
    expect(moves.map(told)).toEqual(['1000', '200', '40', '8', '2', '1', 'fail']);
  });
});

describe('a timeout', () => {
  it('lightens the page only when it repeats', () => {
    expect(movesAfter(times(4, 'timeout')).map(told)).toEqual(['same', '1000', '1000', '200']);
  });

  it('on Keyspaces is overload', () => {
    expect(movesAfter(forEver('timeout'), { backend: 'keyspaces' }).at(-1).advice).toContain('stayed overloaded');
  });
});

describe.each([
  ['overloaded', 600_000],
  ['unavailable', 60_000],
])('a cluster that is %s', (trouble, patienceMs) => {
  const moves = movesAfter(forEver(trouble));

  it('is asked for the same page, and never for a smaller range', () => {
    expect(new Set(moves.map(told))).toEqual(new Set(['same', 'fail']));
  });

  it(`is waited for ${patienceMs / 1000} s`, () => {
    expect(waited(moves)).toBeGreaterThanOrEqual(patienceMs);
    expect(waited(moves.slice(0, -2))).toBeLessThan(patienceMs);
  });

  it('is left alone twice as long each time, less up to half for jitter', () => {
    expect(moves.slice(0, 3).map(({ waitMs }) => waitMs)).toEqual([50, 100, 200]);
    expect(movesAfter([trouble], { jitter: 0 })[0].waitMs).toBe(25);
  });
});

it('waits for a lost connection even after a long overload', () => {
  const moves = movesAfter([...times(40, 'overloaded'), 'unavailable']);
  expect(waited(moves)).toBeGreaterThan(120_000);
  expect(moves.at(-1).kind).toBe('retry');
});

it('waits at least the delay that a server states', () => {
  expect(movesAfter(['overloaded'], { retryAfterMs: 7000, jitter: 0 })[0].waitMs).toBeGreaterThanOrEqual(7000);
});

it('drops its filters once for a server that forbids them, and never retries a refusal', () => {
  expect(movesAfter(forEver('too-clever')).map(told)).toEqual(['same relaxed', 'fail']);
  expect(movesAfter(forEver('refused')).map(told)).toEqual(['fail']);
});

it("returns to the plan's page size and pace over good pages, but not to its filters", () => {
  let split = { ...RANGE, pageSize: 1, pauseMs: 1000, relaxed: true };
  expect(recovered(SCAN, split)).toMatchObject({ pageSize: 2, pauseMs: 500 });
  for (let page = 0; page < 40; page++) split = recovered(SCAN, split);
  expect(split).toEqual({ ...RANGE, relaxed: true });
});
