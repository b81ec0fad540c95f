// What passes between the server and the thread that holds the catalog.
import type { Row } from '../types/cells.ts';
import type { Field } from '../wire/backend.ts';

export interface CatalogQuery {
  readonly sql: string;
  readonly types: readonly number[];
  readonly searchPath: readonly string[];
  /** The name of its time zone. By default, UTC. */
  readonly zone?: string;
  /** Without them, the query is only described. */
  readonly values?: readonly (string | null)[];
}

export interface CatalogResult {
  readonly parameters: readonly number[];
  readonly fields: readonly Field[];
  readonly rows: readonly Row[];
  /** If so, its rows mean nothing, since those tables are empty here. */
  readonly readsServedTable: boolean;
}

export type Request =
  { readonly changes: readonly string[] } | { readonly query: CatalogQuery; readonly mostRows: number };

export type Reply =
  | { readonly result: CatalogResult }
  /** Why some of the changes were not made. */
  | { readonly skipped: readonly string[] }
  | { readonly error: { readonly state: string; readonly message: string } };
