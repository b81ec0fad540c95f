import { findName } from '../../core/names.ts';
import { innerOutline, type Outline } from '../../core/plan/outline.ts';
import { innerTableOf } from '../../core/sources/inner-tables.ts';
import type { BaseTable } from '../../core/sql/syntax/syntax-tree.ts';
import type { Pin, ServedBackup } from '../served-backup.ts';
import { SqlError, STATES } from '../sql-error.ts';
import type { Listings } from './listings.ts';

export const DATABASE = 'ringscan';

/** The tables that a connection sees: those of the backup that its transaction reads. */
export class Schema {
  readonly #listings: Listings;
  readonly #backup: ServedBackup | undefined;
  readonly #pin: () => Pin;

  constructor(listings: Listings, backup: ServedBackup | undefined, pin: () => Pin) {
    [this.#listings, this.#backup, this.#pin] = [listings, backup, pin];
  }

  /** As last listed. */
  get known(): readonly Outline[] {
    return this.#listings.known(this.#pin().backup ?? this.#backup?.current);
  }

  async current(): Promise<readonly Outline[]> {
    return this.#listings.current(await this.#backup?.labelFor(this.#pin()));
  }

  /** A backup's tables never change, so only a cluster's are listed again. */
  async afresh(): Promise<readonly Outline[]> {
    const backup = await this.#backup?.labelFor(this.#pin());
    return backup ? this.#listings.current(backup) : this.#listings.read(backup);
  }

  find(
    { catalog_name, schema_name, table_name }: Pick<BaseTable, 'catalog_name' | 'schema_name' | 'table_name'>,
    searchPath: readonly string[],
  ): Outline | undefined {
    if (catalog_name !== '' && catalog_name !== DATABASE) return undefined;
    const inner = innerTableOf(table_name);
    const base = inner && this.find({ catalog_name, schema_name, table_name: inner.table }, searchPath);
    if (base) return innerOutline(base, inner.kind);
    const keyspaces = [...new Set(this.known.map(({ keyspace }) => keyspace))];
    for (const wanted of schema_name === '' ? searchPath : [schema_name]) {
      const keyspace = findName(wanted, keyspaces);
      const tables = this.known.filter((table) => table.keyspace === keyspace);
      const name = findName(
        table_name,
        tables.map((table) => table.name),
      );
      if (name !== undefined) return tables.find((table) => table.name === name);
    }
    return undefined;
  }

  /** Lists the tables again only if one is missing. */
  async resolve(references: readonly BaseTable[], searchPath: readonly string[]): Promise<Map<BaseTable, Outline>> {
    const backup = await this.#backup?.labelFor(this.#pin());
    if (backup) await this.#listings.current(backup);
    if (!references.every((reference) => this.find(reference, searchPath))) await this.#listings.read(backup);
    return new Map(references.map((each) => [each, this.find(each, searchPath) ?? unknownTable(each)]));
  }
}

function unknownTable({ catalog_name, schema_name, table_name }: BaseTable): never {
  const name = [catalog_name, schema_name, table_name].filter(Boolean).join('.');
  const advice = schema_name === '' ? '. Write keyspace.table, or set search_path to the keyspace.' : '';
  throw new SqlError(STATES.unknownTable, `relation "${name}" does not exist${advice}`);
}
