// The functions that give rows, in FROM or in a select list.
import { intervalOf } from '../../types/times.ts';
import { commonType, convert } from '../values/casts.ts';
import type { Context } from '../values/context.ts';
import {
  constantOf,
  elementOf,
  filled,
  INT4,
  is,
  isInteger,
  MOMENTS,
  refuse,
  unless,
  type Value,
} from '../values/value.ts';
import { instantOf, localTime } from '../values/zones.ts';
import type { OpenRules } from './signatures.ts';

export interface Series {
  /** A call of the engine's function of the same name. */
  readonly call: string;
  /** Each row's value, from what that call gives. */
  readonly item: (sql: string) => Value;
}

export function seriesOf(name: string, operands: readonly Value[], context: Context): Series | undefined {
  const [first, second, step] = operands;
  if (name === 'unnest')
    return first?.type.isArray && !second
      ? { call: `unnest(${first.sql})`, item: (sql) => ({ sql, type: elementOf(first.type) }) }
      : undefined;
  if (name !== 'generate_series' || !first || !second) return undefined;
  const call = (sqls: readonly string[]): string => `generate_series(${sqls.join(', ')})`;
  if (operands.every((each) => isInteger(each) || is(each, 'unknown'))) {
    const type = commonType([{ sql: '', type: INT4 }, ...operands], name);
    const values = operands.map((each) => convert(each, type, context));
    if (step && !Number(values[2]!.constant ?? step.parameter)) refuse('A step that is zero, or not a constant,');
    return { call: call(values.map(({ sql }) => `CAST(${sql} AS BIGINT)`)), item: (sql) => ({ sql, type }) };
  }
  if (!step || ![first, second].every((each) => is(each, ...MOMENTS, 'unknown'))) return undefined;

  const isLocal =
    [first, second].some((each) => is(each, 'timestamp')) && ![first, second].some((each) => is(each, 'timestamptz'));
  const type = { name: isLocal ? 'timestamp' : 'timestamptz' } as const;
  const [from, to] = [first, second].map((each) => convert(each, type, context).sql) as [string, string];
  const stride = convert(step, { name: 'interval' }, context);
  const { zone } = context;
  const { months, days, micros } = intervalOf(
    isLocal || zone.seconds === 0 || stride.constant === null ? '' : constantOf(stride, 'A step'),
  );
  if (!months && !days) return { call: call([from, to, stride.sql]), item: (sql) => ({ sql, type }) };
  if (zone.seconds === undefined && micros !== 0n) refuse('A step of days and hours in this time zone');
  const local = localTime('@1', zone);
  const start = (time: string): string =>
    filled(
      unless(
        `${instantOf(local, zone)} <> @1`,
        'unsupported',
        'This series starts or ends in an hour that comes twice',
        local,
      ),
      time,
    );
  // After a time that the clocks skipped, PostgreSQL goes on from the time that they showed.
  const instant = instantOf('@1', zone);
  const checked = unless(
    `${localTime(instant, zone)} <> @1`,
    'unsupported',
    'This series meets a time that the clocks skipped',
    instant,
  );
  return {
    call: call([start(from), start(to), stride.sql]),
    item: (sql) => ({ sql: filled(checked, sql), type }),
  };
}

export const OPEN_SERIES_RULES: OpenRules = {
  unnest: (operands, context) => {
    const series = seriesOf('unnest', operands, context);
    return series?.item(series.call);
  },
  generate_series: (operands, context) => {
    const series = seriesOf('generate_series', operands, context);
    return series?.item(`unnest(${series.call})`);
  },
};
