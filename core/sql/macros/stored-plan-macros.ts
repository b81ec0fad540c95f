// The plans in job records of version 2 call these, if `ringscan serve` made them. No new query does.
import { NARROW_INTEGERS, once, retyped } from './retyping.ts';

/** PostgreSQL keeps only the digits of a float that are certain. */
const DIGITS = `CASE typeof(given)
  WHEN 'FLOAT' THEN printf('%.6g', CAST(given AS DOUBLE))
  WHEN 'DOUBLE' THEN printf('%.15g', CAST(given AS DOUBLE))
  ELSE CAST(given AS VARCHAR) END`;
const NUMERICS = { HUGEINT: [...NARROW_INTEGERS, 'BIGINT'], 'DECIMAL(38, 18)': ['FLOAT', 'DOUBLE', 'VARCHAR'] };

export const STORED_PLAN_MACROS = `
  -- Only the type of the sample counts.
  CREATE MACRO postgres_sum(total, sample) AS ${retyped('total', 'sample', { BIGINT: NARROW_INTEGERS })};

  CREATE MACRO postgres_operand(x) AS ${once('x', retyped('given', 'given', { DOUBLE: ['HUGEINT'] }))};

  CREATE MACRO postgres_numeric(x) AS ${once('x', retyped(DIGITS, 'given', NUMERICS, 'given'))};

  CREATE MACRO postgres_moment(x) AS ${once('x', retyped('given', 'given', { TIMESTAMPTZ: ['DATE'] }))};

  -- The planner takes a cast of an instant for an instant, but does not look in here.
  CREATE MACRO postgres_local_time(x) AS CAST(x AS TIMESTAMP);

  -- A cast fails here, since error() is volatile and would keep the division out of the scans.
  CREATE MACRO postgres_divisor(a, b) AS
    CASE WHEN CAST(CASE WHEN b = 0 AND a IS NOT NULL THEN 'division by zero' END AS BOOLEAN) IS NULL THEN b END;

  CREATE MACRO postgres_divide(a, b) AS ${once('row(a, b)', 'given[1] // postgres_divisor(given[1], given[2])')};

  CREATE MACRO postgres_remainder(a, b) AS ${once('row(a, b)', 'given[1] % postgres_divisor(given[1], given[2])')};
`;
