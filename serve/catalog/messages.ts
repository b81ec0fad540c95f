// What passes between the server and the thread that holds the catalog.
import type { Row } from '../types/cells.ts';
import type { Field } from '../wire/backend.ts';

/** By the names of pg_stat_activity's columns. */
export type ActivityRow = { readonly pid: number } & Readonly<Record<string, string | number | undefined>>;

/** The connection that asks. */
export interface Caller {
  readonly pid: number;
  readonly settings: Readonly<Record<string, string>>;
  readonly activity: readonly ActivityRow[];
  readonly pids: readonly number[];
}

/** What a query asked to be done to a connection. */
export type Effect =
  | { readonly kind: 'set'; readonly name: string; readonly value: string | null; readonly isLocal: boolean }
  | { readonly kind: 'cancel' | 'terminate'; readonly pid: number };

export interface CatalogQuery {
  readonly sql: string;
  readonly types: readonly number[];
  readonly searchPath: readonly string[];
  /** The name of its time zone. By default, UTC. */
  readonly zone?: string;
  readonly caller?: Caller;
  /** Without them, the query is only described. */
  readonly values?: readonly (string | null)[];
}

export interface CatalogResult {
  readonly parameters: readonly number[];
  readonly fields: readonly Field[];
  readonly rows: readonly Row[];
  readonly effects: readonly Effect[];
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
