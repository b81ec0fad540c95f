import { expect, it } from 'vitest';
import { parseConditions } from '../../core/sources/cluster/raw/conditions.ts';

it.each([
  ['a = 1 and b > 2', ['a = 1', 'b > 2']],
  ['((a = 1) AND (b = 2 AND c = -1.5e-3))', ['a = 1', 'b = 2', 'c = -1.5e-3']],
  ['(a, b) > (1, 2)', ['(a, b) > (1, 2)']],
  ["a = 'x'' AND ; -- LIMIT 1' AND \"limit\" = $$;$$", ["a = 'x'' AND ; -- LIMIT 1'", '"limit" = $$;$$']],
  ['a = 1 ALLOW FILTERING', ['a = 1']],
  ['a = 1 AND b = 2 OR c = 3', ['(a = 1 AND b = 2 OR c = 3)']],
  ['group = 1 AND per = 2', ['group = 1', 'per = 2']],
])('takes %s apart', (text, conditions) => {
  expect(parseConditions([text], []).map(({ cql }) => cql)).toEqual(conditions);
});

it('gives each condition its own values', () => {
  expect(parseConditions(["a IN (?, ?) AND b = '?'", 'c = ?'], [1, 2, 3]).map(({ values }) => values)).toEqual([
    [1, 2],
    [],
    [3],
  ]);
});

it.each([
  'a = 1 LIMIT 5',
  'a = 1LIMIT 5',
  'a = 1 PER PARTITION LIMIT 1',
  'a = 1 ORDER BY b',
  'a = 1 GROUP BY a',
  'a = 1 -- rest',
  'a = 1 // rest',
  'a = /* x */ 1',
  'a = 1; DROP TABLE t',
  "a = 'open",
  'a = 1) AND (b = 2',
  'a IN (1',
  'a = other.fn(1)',
  '',
  'a = 1 AND',
])('refuses %j', (text) => {
  expect(() => parseConditions([text], [])).toThrow(/can only restrict/);
});

it('refuses the wrong number of values', () => {
  expect(() => parseConditions(['a = ?'], [])).toThrow(/1 marker\(s\), and 0 value/);
});
