import { expect } from 'vitest';

const PLANS = [{ splits: 1 }, { pushdown: false, splits: 1 }, { splits: 7 }];

/** Ways to run SQL on the connection of a test file's keyspace. */
export function asking(context) {
  return {
    /** Runs under several plans, which must agree, and gives the rows as arrays. */
    async ask(sql, ...values) {
      const frame = context.rs.sql(sql, ...values);
      const [first, ...others] = await Promise.all(PLANS.map((options) => frame.withOptions(options).collect()));
      expect(others).toEqual([first, first]);
      return first.map(Object.values);
    },

    failure: (sql) =>
      context.rs
        .sql(sql)
        .collect()
        .then(
          () => 'no error',
          ({ code, message }) => `${code}: ${message}`,
        ),
  };
}
