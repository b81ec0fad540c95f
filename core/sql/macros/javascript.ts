// The SQL functions that call JavaScript. A plan that calls one cannot be serialized, so macros stand in while it is read.
import { gunzipSync } from 'node:zlib';
import { BLOB, blobValue, type DuckDBBlobValue, DuckDBScalarFunction } from '@duckdb/node-api';
import { messageOf } from '../../errors.ts';
import { numericFunction } from './postgres-macros.ts';
import { once } from './retyping.ts';
import { NO_ROOM, roomFunction } from './size-checks.ts';

export const CALLS_JAVASCRIPT = /\b(postgres_compute|gunzip|\w+_room)"?\(/i;

export function javascriptFunctions(memoryBytes: number): DuckDBScalarFunction[] {
  return [roomFunction(memoryBytes), numericFunction(), gunzipFunction(memoryBytes)];
}

/** By name. All but the first always fail, so that the optimizer takes no value of theirs for a constant. */
export function standIns(memoryBytes: number): Record<string, string> {
  const failing = (text: string): string => once(`concat('?', ${text})`, 'CAST(CAST(given AS INTEGER) AS VARCHAR)');
  return {
    // The planner computes only constants, which come one at a time.
    has_room: `(bytes) AS CAST(CASE WHEN bytes > ${memoryBytes} THEN '${NO_ROOM}' END AS BOOLEAN)`,
    postgres_compute: `(operation, a, b, more) AS ${failing('operation, CAST(a AS VARCHAR), CAST(b AS VARCHAR), more')}`,
    gunzip: `(packed) AS encode(${failing('octet_length(CAST(packed AS BLOB))')})`,
  };
}

/** Fails if a chunk's values would unpack to more than `limit`. */
function gunzipFunction(limit: number): DuckDBScalarFunction {
  return DuckDBScalarFunction.create({
    name: 'gunzip',
    parameterTypes: [BLOB],
    returnType: BLOB,
    mainFunction(info, chunk, output) {
      let maxOutputLength = limit;
      try {
        for (const [row, packed] of (chunk.getColumnValues(0) as (DuckDBBlobValue | null)[]).entries()) {
          const plain = packed && gunzipSync(packed.bytes, { maxOutputLength: Math.max(maxOutputLength, 1) });
          maxOutputLength -= plain?.length ?? 0;
          output.setItem(row, plain && blobValue(plain));
        }
        output.flush();
      } catch (error) {
        info.setError(
          error instanceof RangeError
            ? NO_ROOM
            : `gunzip() was given a blob that is not whole gzip: ${messageOf(error)}`,
        );
      }
    },
  });
}
