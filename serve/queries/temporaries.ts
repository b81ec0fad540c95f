// A connection's temporary tables and views. A table is a snapshot on disk, and a view is its query.
import type { BaseTable, Query } from '../../core/sql/syntax/syntax-tree.ts';
import type { Column } from '../dialect/scope.ts';
import { SqlError, STATES } from '../sql-error.ts';

export type Temporary =
  | {
      readonly kind: 'table';
      readonly job: string;
      readonly columns: readonly Column[];
      readonly dropsOnCommit: boolean;
      readonly release: () => void;
    }
  | {
      readonly kind: 'view';
      readonly query: Query;
      readonly names: readonly string[];
      /** Its tables' names go on meaning what they did when it was made. */
      readonly searchPath: readonly string[];
      readonly uses: ReadonlyMap<BaseTable, Temporary>;
    };

/** By name. It is replaced and never changed, so it can be kept for a rollback. */
export type Saved = ReadonlyMap<string, Temporary>;

export class Temporaries {
  saved: Saved = new Map();
  readonly #most: number;
  /** With those that a rollback could bring back. */
  readonly #held = new Set<Temporary>();

  constructor(most: number) {
    this.#most = most;
  }

  find({ schema_name, table_name }: Pick<BaseTable, 'schema_name' | 'table_name'>): Temporary | undefined {
    return /^(|pg_temp)$/.test(schema_name) ? this.saved.get(table_name) : undefined;
  }

  refuseIfFull(): void {
    if (this.#held.size >= this.#most)
      throw new SqlError(
        STATES.limitExceeded,
        `A connection can have at most ${this.#most} temporary tables and views. Drop some, and commit.`,
      );
  }

  add(name: string, temporary: Temporary): void {
    this.#held.add(temporary);
    this.saved = new Map(this.saved).set(name, temporary);
  }

  /** The names of the views that read it. */
  dependents(temporary: Temporary): string[] {
    return [...this.saved].flatMap(([name, each]) =>
      each.kind === 'view' && [...each.uses.values()].includes(temporary) ? name : [],
    );
  }

  /** With the views that read it. */
  drop(name: string): void {
    const temporary = this.saved.get(name);
    this.saved = new Map([...this.saved].filter(([each]) => each !== name));
    for (const view of temporary ? this.dependents(temporary) : []) this.drop(view);
  }

  /** At the end of a transaction, when nothing that is gone can come back. */
  settle(): void {
    for (const [name, each] of this.saved) if (each.kind === 'table' && each.dropsOnCommit) this.drop(name);
    const kept = new Set(this.saved.values());
    for (const each of this.#held) {
      if (kept.has(each)) continue;
      this.#held.delete(each);
      if (each.kind === 'table') each.release();
    }
  }
}
