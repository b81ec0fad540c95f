import { expect, it } from 'vitest';
import { planOver, tableOf } from '../support/planning.ts';

const plan = (sql) => planOver([tableOf('t', 'k int partition', 'a int', 'b int')], sql);
const times = (count, item, between = ', ') => Array.from({ length: count }, (_, at) => item(at)).join(between);
const nested = (count, before, after = ')') => `${before.repeat(count)}a${after.repeat(count)}`;

it.each([
  ['deep calls', (n) => `SELECT ${nested(n, 'abs(')} FROM t`, 250, 300, /256 levels/],
  ['a long sum', (n) => `SELECT ${times(n, () => 'a', ' + ')} FROM t`, 250, 2000, /1,000 levels/],
  ['brackets', (n) => `SELECT ${nested(n, '(')} FROM t`, 500, 100_000, /1,000 levels/],
  [
    'alternatives',
    (n) => `FROM t WHERE ${times(n, (at) => `(a = ${at} AND b = 1)`, ' OR ')}`,
    100,
    1001,
    /2000 conditions/,
  ],
  [
    'doubling aliases',
    (n) => `SELECT a AS x0, ${times(n, (at) => `x${at} + x${at} AS x${at + 1}`)} FROM t`,
    8,
    40,
    /written out/,
  ],
  ['doubling macros', (n) => `SELECT ${nested(n, 'nullif(', ', 1)')} FROM t`, 6, 40, /written out/],
])('plans %s up to a limit, and refuses more', async (_, sql, usual, excessive, message) => {
  expect((await plan(sql(usual))).scans).toHaveLength(1);
  await expect(plan(sql(excessive))).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringMatching(message),
  });
});
