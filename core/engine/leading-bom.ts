// This module is internal, which is one more reason why the version is pinned.
import accessors from '@duckdb/node-api/lib/vectors/dataAccessors.js';

/** DuckDB's client takes a U+FEFF at the start of a value for a byte order mark, and drops it. */
export function keepLeadingBom(): void {
  (accessors as { textDecoder: unknown }).textDecoder = new TextDecoder('utf-8', { ignoreBOM: true });
}
