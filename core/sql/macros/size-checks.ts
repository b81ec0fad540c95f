// DuckDB counts only its operators' memory against its limit. A function's results for a chunk of up to 2,048 rows are
// made all at once, and cannot be interrupted. So where an argument sets their size, that size is checked first.
import { BOOLEAN, DOUBLE, DuckDBScalarFunction } from '@duckdb/node-api';
import { once } from './retyping.ts';

export const NO_ROOM = 'A function would make values that are larger than the memory limit.';

/** A chunk of such values fits any engine, so they are spared the call to JavaScript. */
const SMALL_BYTES = 32 * 1024;

const BYTES = '(magnitude(given[1]) - magnitude(given[2])) / nullif(magnitude(given[3]), 0) * given[4]';

export const ROOM_MACROS = `
  CREATE MACRO magnitude(x) AS
    coalesce(TRY_CAST(x AS DOUBLE), epoch(TRY_CAST(x AS TIMESTAMP)), epoch(TRY_CAST(x AS INTERVAL)));

  -- Gives stop, if there is room for an item of this width at each step up to it.
  CREATE MACRO stop_with_room(stop, start, step, width) AS ${once(
    'row(stop, start, step, width)',
    `labelled(given[1], CASE WHEN ${BYTES} > ${SMALL_BYTES} THEN has_room(${BYTES}) END)`,
  )};

  CREATE MACRO width_of(x) AS strlen(CAST(x AS VARCHAR));

  -- A constant would be checked only once, however many rows have their own x.
  CREATE MACRO width_for_each(x, width) AS CASE WHEN x IS NOT NULL THEN width * sign(hash(x) | 1) END;
`;

/** Fails if a chunk's sizes add up to more than `limit`. */
export function roomFunction(limit: number): DuckDBScalarFunction {
  return DuckDBScalarFunction.create({
    name: 'has_room',
    parameterTypes: [DOUBLE],
    returnType: BOOLEAN,
    mainFunction(info, chunk) {
      const sizes = chunk.getColumnValues(0) as number[];
      if (sizes.reduce((sum, size) => sum + size, 0) > limit) info.setError(NO_ROOM);
    },
  });
}
