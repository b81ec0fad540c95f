import { JSON_TEXT } from '../engine/vectors/read-values.ts';
import { usage } from '../errors.ts';
import { printable, TableText } from '../files/output/table-text.ts';
import type { QueryRequest } from '../plan/request.ts';
import type { StorageLevel } from '../run/runner.ts';
import { describeBackup } from '../sources/backup-label.ts';
import type { DiffOptions } from '../sources/comparison.ts';
import type { QueryOptions } from '../sources/options.ts';
import { withCqlTypeNames } from '../sql/failures.ts';
import { withoutUndefined } from '../validate.ts';
import { toParameter } from '../values/parameter.ts';
import type { Row, Value } from '../values/value.ts';
import type { WriteOptions } from '../write/writer/write-options.ts';
import type { RowSelection } from './changes/change.ts';
import type { CopyOptions, DeleteOptions, RepairOptions } from './changes/options.ts';
import * as columns from './column.ts';
import { Column, type ColumnLike, fragment, fragmentOf, Ordering } from './column.ts';
import type { Connection } from './connection.ts';
import { type Compared, compareFrames, type DiffSummary, stepOf, summarize } from './differences.ts';
import './disposal.ts';
import { type KeysOf, type NamedColumns, type NamedRow, partsOfAll } from './named-columns.ts';
import { type ActionOptions, RowStream } from './row-stream.ts';
import { refuseRespeltText, statementOf } from './statement.ts';
import { type JoinType, limited, type Step, unordered } from './steps.ts';

/** A column of `T`, or a field within one. */
export type NameIn<T> = (keyof T & string) | `${keyof T & string}.${string}`;

type NamedAggregates<T> = Readonly<Record<string, Column<NameIn<T>>>>;

type JoinOn<T, U> = (keyof T & keyof U & string) | readonly (keyof T & keyof U & string)[] | Column<string>;

/** The columns of a side that an outer join may find no row for, less those that `Other` fills. */
type OrNull<T, Other = unknown> = { [Name in keyof T as Exclude<Name, keyof Other>]: T[Name] | null };

interface Destination {
  /** What `connect` gave for the target's cluster. Default this Frame's own. */
  readonly to?: { table(name: string): Frame };
}

const JOIN_TYPES: readonly string[] = ['inner', 'left', 'right', 'full', 'semi', 'anti'] satisfies JoinType[];

function atLeastOne<T>(method: string, items: readonly T[]): readonly T[] {
  if (items.length === 0) throw usage(`${method}() needs at least one column.`);
  return items;
}

/** A query in the making. Each method gives a new Frame, and nothing runs until an action does. */
export class Frame<T = Row> extends RowStream<T> {
  readonly #step: Step;
  readonly #options: QueryOptions;

  /** @internal */
  constructor(connection: Connection, step: Step, options: QueryOptions = {}) {
    super(connection, (options) => this.stream(options));
    this.#step = step;
    this.#options = options;
    Object.freeze(this);
  }

  select<Name extends keyof T & string>(...names: Name[]): Frame<Pick<T, Name>>;
  /** Names each column by its key, and so gives typed rows: `select({ town: 'city' })`. */
  select<U, const Named extends NamedColumns<NameIn<U>>>(this: Frame<U>, named: Named): Frame<NamedRow<U, Named>>;
  select<R = Row>(...columns: ColumnLike<NameIn<T> | '*'>[]): Frame<R>;
  select(...columns: (ColumnLike | NamedColumns)[]): Frame<unknown> {
    return this.#next({ kind: 'select', input: this.#step, columns: atLeastOne('select', partsOfAll(columns)) });
  }

  /** Restricts the table with raw CQL, which the server runs as written. */
  where(cql: string, ...values: unknown[]): Frame<T> {
    return this.#next({ kind: 'where', input: this.#step, cql, values: values.map(toParameter) });
  }

  /** Keeps the rows for which a SQL condition holds. It is pushed to Cassandra where that is safe. */
  override filter(sql: string, ...values: unknown[]): Frame<T>;
  /** Keeps the rows that a function accepts, in the caller's process. */
  override filter(keep: (row: T) => boolean): RowStream<T>;
  override filter(condition: string | ((row: T) => boolean), ...values: unknown[]): RowStream<T> {
    if (typeof condition === 'function') return super.filter(condition);
    return this.#next<T>({ kind: 'filter', input: this.#step, condition: fragment(condition, values) });
  }

  groupBy<Keys extends ColumnLike<NameIn<T>>[]>(...keys: Keys): Grouped<T, Keys>;
  groupBy(...keys: ColumnLike<NameIn<T>>[]): Grouped<T>;
  groupBy(...keys: ColumnLike[]): Grouped<T> {
    const agg = <R>(...aggregates: (ColumnLike | NamedColumns)[]): Frame<R> => this.#aggregate(keys, aggregates);
    return { agg, count: () => agg(columns.count()) };
  }

  agg<R = Row>(...aggregates: Column<NameIn<T>>[]): Frame<R>;
  /** Names each aggregate by its key, and so gives typed rows: `agg({ n: count() })`. */
  agg<U, Named extends NamedAggregates<U>>(this: Frame<U>, named: Named): Frame<NamedRow<U, Named>>;
  agg(...aggregates: (ColumnLike | NamedColumns)[]): Frame<unknown> {
    return this.#aggregate([], aggregates);
  }

  /** Nulls sort last, in both directions. */
  orderBy(...keys: (ColumnLike<NameIn<T>> | Ordering<NameIn<T>>)[]): Frame<T> {
    const orderings = atLeastOne('orderBy', keys).map((key) => (key instanceof Ordering ? key : columns.asc(key)));
    return this.#next({ kind: 'order', input: unordered(this.#step), keys: orderings.map(({ key }) => key) });
  }

  limit(count: number): Frame<T> {
    if (!Number.isSafeInteger(count) || count < 0) throw usage(`limit() takes a whole number, not ${String(count)}.`);
    return this.#next(limited(this.#step, count));
  }

  distinct(): Frame<T> {
    return this.#next({ kind: 'distinct', input: this.#step });
  }

  /* eslint-disable @typescript-eslint/unified-signatures -- They differ in the default for R. */
  /** `on` is the columns that both sides share, or a condition from `expr`. */
  join<U, R = T & OrNull<U, T>>(other: Frame<U>, on: JoinOn<T, U>, type: 'left'): Frame<R>;
  join<U, R = OrNull<T, U> & U>(other: Frame<U>, on: JoinOn<T, U>, type: 'right'): Frame<R>;
  join<U, R = OrNull<T & U>>(other: Frame<U>, on: JoinOn<T, U>, type: 'full'): Frame<R>;
  join<U, R = T & U>(other: Frame<U>, on: JoinOn<T, U>, type?: JoinType): Frame<R>;
  /* eslint-enable @typescript-eslint/unified-signatures */
  join<U>(other: Frame<U>, on: JoinOn<T, U>, type: JoinType = 'inner'): Frame<unknown> {
    if (other.connection !== this.connection) throw usage('Both sides of a join must come from one connection.');
    if (!JOIN_TYPES.includes(type)) throw usage(`A join is one of ${JOIN_TYPES.join(', ')}, not ${String(type)}.`);
    const condition = on instanceof Column ? on.parts : atLeastOne('join', [on].flat() as string[]);
    return this.#next({ kind: 'join', input: this.#step, other: other.#step, type, on: condition });
  }

  /** The rows in which another table differs from this one. It may be of another connection, or in a backup. */
  diff<U = Row>(other: Frame<U>, options: DiffOptions = {}): Differences<U> {
    const compared = compareFrames(this.#picked(undefined), other.#picked(undefined), options);
    return new Differences(this.connection, compared, this.#options);
  }

  /** Names this Frame, so that a join can tell its columns from the other side's. */
  as(alias: string): Frame<T> {
    return this.#next({ kind: 'alias', input: this.#step, alias });
  }

  /** Changes how this Frame and those made from it run. */
  withOptions({ filter, ...options }: QueryOptions): Frame<T> {
    const frame = new Frame<T>(this.connection, this.#step, { ...this.#options, ...withoutUndefined(options) });
    return filter === undefined ? frame : frame.where(filter);
  }

  /** A generator around this one would cost as much again for each row. */
  override stream({ signal }: ActionOptions = {}): AsyncGenerator<T> {
    return this.connection.rows<T>(() => this.#request(signal), { signal, stream: true });
  }

  override async collect({ signal }: ActionOptions = {}): Promise<T[]> {
    const rows: T[] = [];
    for await (const batch of this.connection.batches<T>(() => this.#request(signal), { signal })) rows.push(...batch);
    return rows;
  }

  override async take(count: number, options?: ActionOptions): Promise<T[]> {
    return this.limit(count).collect(options);
  }

  override async count(options?: ActionOptions): Promise<number> {
    return Number(await this.#only(columns.count(), options));
  }

  /** A bigint for integers, an exact string for decimals, a number for floats, and null for no rows. */
  sum(column: ColumnLike<NameIn<T>>, options?: ActionOptions): Promise<bigint | string | number | null> {
    return this.#only(columns.sum(column), options);
  }

  avg(column: ColumnLike<NameIn<T>>, options?: ActionOptions): Promise<number | null> {
    return this.#only(columns.avg(column), options);
  }

  mean(column: ColumnLike<NameIn<T>>, options?: ActionOptions): Promise<number | null> {
    return this.avg(column, options);
  }

  min<Name extends keyof T & string>(column: Name, options?: ActionOptions): Promise<T[Name] | null>;
  min(column: ColumnLike<NameIn<T>>, options?: ActionOptions): Promise<Value>;
  min(column: ColumnLike, options?: ActionOptions): Promise<unknown> {
    return this.#only(columns.min(column), options);
  }

  max<Name extends keyof T & string>(column: Name, options?: ActionOptions): Promise<T[Name] | null>;
  max(column: ColumnLike<NameIn<T>>, options?: ActionOptions): Promise<Value>;
  max(column: ColumnLike, options?: ActionOptions): Promise<unknown> {
    return this.#only(columns.max(column), options);
  }

  /** Prints the first rows as a table. */
  async show(count = 20, { signal }: ActionOptions = {}): Promise<void> {
    const answer = await this.connection.runner.run(await this.limit(count + 1).#request(signal), { signal });
    try {
      const rows: string[][] = [];
      for await (const batch of answer.rows(JSON_TEXT)) rows.push(...batch);
      const shown = rows.slice(0, count);
      const table = new TableText(
        answer.columns.map(({ name }) => name),
        shown,
      );
      const more = rows.length > count ? `There are more rows than these ${count}.\n` : '';
      const { backup } = answer.stats();
      const source = backup ? `${printable(describeBackup(backup, Date.now()))}\n` : '';
      this.connection.platform.print(table.header() + table.body(shown) + table.footer() + more + source);
    } finally {
      await answer.dispose();
    }
  }

  /** The plan, as text. It reads no rows. */
  async explain(): Promise<string> {
    return this.connection.runner.explain(await this.#request());
  }

  /** The names and SQL types of the columns. It reads no rows. */
  async schema(): Promise<{ name: string; type: string }[]> {
    const answer = await this.connection.runner.run(
      await this.#next({ kind: 'limit', input: this.#step, count: 0 }).#request(),
    );
    await answer.dispose();
    return answer.columns.map(({ name, type }) => ({ name, type: withCqlTypeNames(type) }));
  }

  /** Runs the query once and keeps its rows. Queries on the Frame that it gives read nothing from Cassandra. */
  async persist(level: StorageLevel = 'memory', { signal }: ActionOptions = {}): Promise<Frame<T>> {
    if (level !== 'memory' && level !== 'disk') throw usage("The storage level is 'memory' or 'disk'.");
    const snapshot = await this.connection.persist(await this.#request(signal), level, signal);
    return this.#next({ kind: 'snapshot', input: this.#step, snapshot });
  }

  /** Frees the rows that `persist` kept. Later queries on this Frame read Cassandra again. */
  async unpersist(): Promise<void> {
    if (this.#step.kind === 'snapshot') await this.connection.unpersist(this.#step.snapshot);
  }

  /** Frees the rows that `persist` kept, at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.unpersist();
  }

  /** Copies a table's rows with their write times and expiry, to this cluster or the one in `to`. Gives their number. */
  async copyTo(
    table: string,
    { signal, to, ...options }: CopyOptions & Destination & ActionOptions = {},
  ): Promise<number> {
    const { copyRows } = await import('./changes/copy.ts');
    const connection = to ? to.table(table).connection : this.connection;
    return (await copyRows(this.#picked(signal), table, options, { connection })).counts.rows ?? 0;
  }

  /** Deletes these rows of the table, or if they are not its own, the rows with their keys. Gives their number. */
  async deleteFrom(table: string, { signal, ...options }: DeleteOptions & ActionOptions = {}): Promise<number> {
    const { deleteRows } = await import('./changes/delete.ts');
    const names = async (): Promise<string[]> => (await this.schema()).map(({ name }) => name);
    return (await deleteRows(this.#picked(signal), table, options, names)).counts.rows ?? 0;
  }

  override async saveTo(table: string, { signal, ...options }: WriteOptions & ActionOptions = {}): Promise<number> {
    const request = await this.#request(signal);
    await refuseRespeltText(this.connection, request, table);
    const rows = (own: AbortSignal): AsyncGenerator<T> =>
      this.connection.rows<T>(async () => request, { signal: own, stream: true });
    return this.connection.write(table, rows, options, signal);
  }

  /** Lets `sql` and `table` on this connection refer to this Frame by name. */
  createOrReplaceTempView(name: string): void {
    if (!/^[^\s."]+$/.test(name))
      throw usage(`A view's name holds no dot, quote or space, unlike ${JSON.stringify(name)}.`);
    this.connection.views.set(name.toLowerCase(), this.#step);
  }

  /** @internal */
  static queryOf<T>(
    frame: Frame<T>,
    signal?: AbortSignal,
  ): { connection: Connection; request: () => Promise<QueryRequest> } {
    return { connection: frame.connection, request: () => frame.#request(signal) };
  }

  #next<R = T>(step: Step): Frame<R> {
    return new Frame(this.connection, step, this.#options);
  }

  #aggregate<R>(keys: readonly ColumnLike[], aggregates: readonly (ColumnLike | NamedColumns)[]): Frame<R> {
    const columns = atLeastOne('agg', partsOfAll(aggregates));
    return this.#next({ kind: 'aggregate', input: this.#step, keys: keys.map(fragmentOf), columns });
  }

  #picked(signal: AbortSignal | undefined): RowSelection {
    const { connection } = this;
    return { connection, step: this.#step, options: { ...connection.defaults, ...this.#options }, signal };
  }

  async #request(signal?: AbortSignal): Promise<QueryRequest> {
    const statement = await statementOf(this.#step, signal);
    return { ...statement, options: { ...this.connection.defaults, ...this.#options } };
  }

  async #only<V>(aggregate: Column<string>, options: ActionOptions | undefined): Promise<V> {
    const step: Step = {
      kind: 'aggregate',
      input: unordered(this.#step),
      keys: [],
      columns: [aggregate.as('value').parts],
    };
    return (await this.#next<{ value: V }>(step).collect(options))[0]!.value;
  }
}

/** The target's values, or for a removed row its key, and how it differs. `_before` has the source's other values. */
export type Difference<T> = { _change: 'added' | 'removed' | 'changed'; _columns: string[] } & OrNull<T> & {
    _before: Row | null;
  };

export class Differences<T = Row> extends Frame<Difference<T>> {
  readonly #compared: Compared;
  readonly #options: QueryOptions;

  /** @internal */
  constructor(connection: Connection, compared: Compared, options: QueryOptions) {
    super(connection, stepOf(compared), options);
    this.#compared = compared;
    this.#options = options;
  }

  /** Compares the tables, and counts the differences by kind and by column. */
  async summary({ signal }: ActionOptions = {}): Promise<DiffSummary> {
    return summarize(this.connection.runner, await Frame.queryOf(this, signal).request(), { signal });
  }

  /** Writes the source's cells to the target, with their own times. `remaining` is what still differs after that. */
  async repair({ signal, ...options }: RepairOptions & ActionOptions = {}): Promise<{
    written: number;
    deleted: number;
    remaining: Differences<T>;
  }> {
    const { repairRows } = await import('./changes/repair.ts');
    const { connection } = this;
    const asked = { connection, options: { ...connection.defaults, ...this.#options }, signal };
    const { written, deleted, remaining } = await repairRows(asked, this.#compared, options);
    return { written, deleted, remaining: new Differences(connection, remaining, this.#options) };
  }
}

/** No member mentions `Keys`, so that one variable can hold groupings by different keys. `agg` reads it from `this`. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars
export interface Grouped<T, Keys = unknown> {
  agg<R = Row>(...aggregates: Column<NameIn<T>>[]): Frame<R>;
  /** Names each aggregate by its key, and so gives typed rows: `agg({ n: count() })`. */
  agg<U, By, Named extends NamedAggregates<U>>(
    this: Grouped<U, By>,
    named: Named,
  ): Frame<NamedRow<U, Named, KeysOf<U, By>>>;
  /** The keys, and each group's size as `count`. */
  count(): Frame;
}
