// What `ringscan serve` calls to give PostgreSQL's answers. Each engine creates these, so they are few and small.
import { BIGINT, DuckDBScalarFunction, VARCHAR } from '@duckdb/node-api';
import { computeNumeric, NumericFault } from '../../values/postgres-numeric.ts';

export const POSTGRES_MACROS = String.raw`
  -- A cast fails here, since error() is volatile and would keep the expression out of the scans.
  CREATE MACRO postgres_unless(is_wrong, message, x) AS
    CASE WHEN CAST(CASE WHEN is_wrong THEN message END AS BOOLEAN) IS NULL THEN x END;

  -- The planner has its own ways with casts and with time zones, but does not look in here.
  CREATE MACRO postgres_read(x, sample) AS cast_to_type(x, sample);

  CREATE MACRO postgres_local(zone, instant) AS timezone(zone, CAST(instant AS TIMESTAMPTZ));

  CREATE MACRO postgres_instant(zone, clock) AS CAST(timezone(zone, CAST(clock AS TIMESTAMP)) AS TIMESTAMP);

  -- Nor does it hide a decimal's scale here.
  CREATE MACRO postgres_fixed(x) AS regexp_replace(CAST(x AS VARCHAR), '^(-?)\.', '\10.');

  CREATE MACRO postgres_scaled(digits, unit) AS CAST(CAST(digits AS HUGEINT) AS DECIMAL(38, 0)) * unit;

  CREATE MACRO postgres_type_scale(x) AS CAST('0' || regexp_extract(type_name_of(x), ',(\d+)', 1) AS INTEGER);
`;

/** Numerics whose scale differs from row to row are held as text, and computed here. */
export function numericFunction(): DuckDBScalarFunction {
  return DuckDBScalarFunction.create({
    name: 'postgres_compute',
    parameterTypes: [VARCHAR, VARCHAR, VARCHAR, BIGINT],
    returnType: VARCHAR,
    mainFunction(info, chunk, output) {
      const operation = chunk.getColumnVector(0).getItem(0) as string;
      const [a, b, more] = [1, 2, 3].map((column) => chunk.getColumnValues(column)) as [
        (string | null)[],
        (string | null)[],
        (bigint | null)[],
      ];
      try {
        for (let row = 0; row < a.length; row++)
          output.setItem(
            row,
            a[row] === null || b[row] === null ? null : computeNumeric(operation, a[row]!, b[row]!, Number(more[row])),
          );
        output.flush();
      } catch (error) {
        if (!(error instanceof NumericFault)) throw error;
        info.setError(error.message);
      }
    },
  });
}
