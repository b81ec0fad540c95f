// An interval is months, days and microseconds, which the engine does not always weigh as PostgreSQL does.
import { intervalOf } from '../../types/times.ts';
import { DIVISOR, filled, shared, type Value } from './value.ts';

export const MONTHS = "(12 * date_part('year', @1) + date_part('month', @1))";
export const DAYS = "date_part('day', @1)";
/** Also of a time of day. */
export const MICROS =
  "((date_part('hour', @1) * 60 + date_part('minute', @1)) * 60000000 + date_part('microseconds', @1))";

export function partsOfInterval({
  sql,
  constant,
}: Pick<Value, 'sql' | 'constant'>): [months: string, days: string, micros: string] {
  if (!constant) return [filled(MONTHS, sql), filled(DAYS, sql), filled(MICROS, sql)];
  const { months, days, micros } = intervalOf(constant);
  return [`(${months})`, `(${days})`, `(${micros})`];
}

export function intervalFrom(months: string, days: string, micros: string): string {
  return `(to_months(CAST(${months} AS INTEGER)) + to_days(CAST(${days} AS INTEGER)) + to_microseconds(CAST(${micros} AS BIGINT)))`;
}

/** What it is compared by. */
export function spanOf(sql: string): string {
  return filled(`CAST(${MONTHS} * 30 + ${DAYS} AS HUGEINT) * 86400000000 + ${MICROS}`, sql);
}

/** What is left of a month spills into days, and of a day into seconds. `parts` are as `partsOfInterval` gives them. */
export function scaled(parts: readonly string[], operator: '*' | '/', factor: string): string {
  const fine = (amount: string): string => `(CAST((${amount}) * 1000000 AS BIGINT) / 1000000)`;
  return shared(
    parts.map((part) => filled(`CAST(@1 AS DOUBLE) ${operator} ${operator === '*' ? '@2' : DIVISOR}`, part, factor)),
    (months, days, micros) => {
      const spill = fine(`(${months} - trunc(${months})) * 30`);
      const seconds = fine(`(${days} - trunc(${days}) + ${spill} - trunc(${spill})) * 86400`);
      const wholeDays = `trunc(${seconds} / 86400)`;
      return intervalFrom(
        `trunc(${months})`,
        `trunc(${days}) + trunc(${spill}) + ${wholeDays}`,
        `${micros} + (${seconds} - ${wholeDays} * 86400) * 1000000`,
      );
    },
  );
}
